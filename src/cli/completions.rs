//! `completions` and `man`, both made from the definitions that parse the arguments.

use clap::{Args, CommandFactory};
use clap_mangen::Man;

use super::{Cli, print};
use crate::error::{Error, Result};

#[derive(Debug, Args)]
pub(super) struct CompletionsArgs {
    /// The shell to complete for
    shell: clap_complete::Shell,
}

impl CompletionsArgs {
    pub(super) fn run(self) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "sufflow", &mut script);
        print(&script)
    }
}

/// One page, with a section for each command.
pub(super) fn manual() -> Result<()> {
    let render = || -> std::io::Result<Vec<u8>> {
        let mut page = Vec::new();
        let main = Man::new(Cli::command());
        main.render_title(&mut page)?;
        main.render_name_section(&mut page)?;
        main.render_synopsis_section(&mut page)?;
        main.render_options_section(&mut page)?;
        main.render_extra_section(&mut page)?;
        for command in Cli::command().get_subcommands() {
            let (mut section, name) = (Vec::new(), command.get_name());
            let man = Man::new(command.clone().bin_name(format!("sufflow {name}")));
            man.render_description_section(&mut section)?;
            man.render_synopsis_section(&mut section)?;
            man.render_options_section(&mut section)?;
            man.render_extra_section(&mut section)?;
            page.extend(format!(".SH \"SUFFLOW {}\"\n", name.to_uppercase()).bytes());
            page.extend(String::from_utf8_lossy(&section).replace(".SH ", ".SS ").bytes());
        }
        Ok(String::from_utf8_lossy(&page).replace(" EXTRA\n", " EXAMPLES\n").into_bytes())
    };
    print(&render().map_err(|error| Error::io("the manual page", error))?)
}
