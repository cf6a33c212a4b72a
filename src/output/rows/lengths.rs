//! A query's matching statistics as a list of numbers.
//!
//! Along a match they count down by one, so their text is copied from a countdown and not formatted.

use std::ops::Range;
use std::sync::LazyLock;

use crate::error::Result;
use crate::output::{BatchWriter, OutputId, push_number};

/// The greatest number of the countdown, and the most that are appended between two spills.
const TOP: usize = 4096;

/// The text of the numbers from [`TOP`] to 1, each with a comma, and where each number from 0 on starts in it.
static COUNTDOWN: LazyLock<(Vec<u8>, Vec<usize>)> = LazyLock::new(|| {
    let (mut text, mut starts) = (Vec::new(), vec![0; TOP + 1]);
    for number in (1..=TOP).rev() {
        push_number(&mut text, number);
        text.push(b',');
        starts[number - 1] = text.len();
    }
    (text, starts)
});

/// For each of `len` positions, writes what is left of the last of `matches` to start at or before it.
/// Then ends the line.
pub(crate) fn write(
    out: &mut BatchWriter,
    output: OutputId,
    matches: impl Iterator<Item = Range<usize>>,
    len: usize,
) -> Result<()> {
    let mut current = 0..0;
    for next in matches.chain(std::iter::once(len..len)) {
        for start in (current.start..next.start).step_by(TOP) {
            out.spill()?;
            count_down(out.buffer(output), current.end.saturating_sub(start), TOP.min(next.start - start));
        }
        current = next;
    }
    let buffer = out.buffer(output);
    buffer.pop_if(|last| *last == b',');
    buffer.push(b'\n');
    Ok(())
}

/// Appends `count` numbers from `first` down, which stop falling at 0, each with a comma.
#[inline]
fn count_down(buffer: &mut Vec<u8>, first: usize, count: usize) {
    let below = first.saturating_sub(count);
    for number in (below.max(TOP)..first).rev() {
        push_number(buffer, number + 1);
        buffer.push(b',');
    }
    let (text, starts) = &*COUNTDOWN;
    buffer.extend_from_slice(&text[starts[first.min(TOP)]..starts[below.min(TOP)]]);
    (first..count).for_each(|_| buffer.extend_from_slice(b"0,"));
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::cases(300))]

        #[test]
        fn the_copied_numbers_are_the_formatted_ones(
            first in prop_oneof![0..12usize, TOP - 3..TOP + 4, 0..3 * TOP],
            count in prop_oneof![0..12usize, 0..=TOP],
        ) {
            let mut buffer = Vec::new();
            count_down(&mut buffer, first, count);
            let expected: String = (0..count).map(|passed| format!("{},", first.saturating_sub(passed))).collect();
            prop_assert_eq!(String::from_utf8(buffer).unwrap(), expected);
        }
    }
}
