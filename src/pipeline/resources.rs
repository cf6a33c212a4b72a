//! The threads and memory that this job is allowed, which on a cluster are not the host's.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::index::build::Limits;
use crate::output::Compressing;
use crate::util::progress::Reporter;
use crate::util::sizes::Sizes;
use crate::util::units::size;

/// What a run may use, and where each figure came from.
#[derive(Debug, Clone)]
pub(crate) struct Resources {
    pub(crate) threads: usize,
    pub(crate) threads_origin: &'static str,
    pub(crate) memory: usize,
    pub(crate) memory_origin: &'static str,
    pub(crate) quiet: bool,
    pub(crate) progress: Reporter,
    /// `None` for the usual one of each format.
    pub(crate) compression_level: Option<u8>,
}

impl Resources {
    /// What was asked for; otherwise the tightest limit that applies.
    pub(crate) fn detect(threads: Option<usize>, memory: Option<usize>, quiet: bool) -> Self {
        let system = System { root: Path::new("/"), variable: &|name| std::env::var(name).ok() };
        let (threads, threads_origin) =
            threads.map_or_else(|| system.threads(affinity()), |threads| (threads, "--threads"));
        let (memory, memory_origin) = memory.map_or_else(|| system.memory(), |memory| (memory, "--memory"));
        Self {
            threads,
            threads_origin,
            memory,
            memory_origin,
            quiet,
            progress: Reporter::SILENT,
            compression_level: None,
        }
    }

    /// With only as many threads as the memory was enough for.
    pub(crate) fn with_threads(&self, threads: usize) -> Self {
        match threads < self.threads {
            true => Self { threads, threads_origin: "all that fit the memory", ..self.clone() },
            false => self.clone(),
        }
    }

    /// For the outputs of a pass, whose threads have been fitted to the memory.
    pub(crate) fn compressing(&self) -> Compressing {
        Compressing { threads: self.threads, level: self.compression_level }
    }

    /// For an output that one thread fills, in a small part of the memory.
    pub(crate) fn compressing_aside(&self) -> Compressing {
        let fitting = self.memory / 16 / Compressing::memory_per_frame(self.compression_level);
        Compressing { threads: self.threads.min(fitting).max(1), level: self.compression_level }
    }

    pub(crate) fn limits(&self) -> Limits {
        Limits { threads: self.threads, memory: self.memory, progress: self.progress, sizes: &Sizes::SHIPPED }
    }
}

impl fmt::Display for Resources {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { threads, threads_origin, memory_origin, .. } = self;
        write!(
            formatter,
            "threads: {threads} ({threads_origin}); memory: {} ({memory_origin})",
            size(self.memory)
        )
    }
}

fn affinity() -> usize {
    #[cfg(target_os = "linux")]
    if let Ok(processors) = rustix::thread::sched_getaffinity(None) {
        return processors.count() as usize;
    }
    std::thread::available_parallelism().map_or(1, usize::from)
}

struct System<'a> {
    root: &'a Path,
    variable: &'a dyn Fn(&str) -> Option<String>,
}

impl System<'_> {
    fn threads(&self, affinity: usize) -> (usize, &'static str) {
        let quotas = self.cgroups("cpu").into_iter().filter_map(|folder| {
            let v1 = || {
                Some(format!(
                    "{} {}",
                    read(&folder, "cpu.cfs_quota_us")?,
                    read(&folder, "cpu.cfs_period_us")?
                ))
            };
            let both = read(&folder, "cpu.max").or_else(v1)?;
            let (quota, period) = both.split_once(' ')?;
            Some((positive(quota)?.div_ceil(positive(period)?), "cgroup"))
        });
        // Those of Grid Engine, PBS Pro, Torque and LSF.
        let others = ["NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC"];
        self.slurm_threads()
            .or_else(|| others.into_iter().find_map(|name| self.number(name)))
            .into_iter()
            .chain([(affinity, "CPU affinity")])
            .chain(quotas)
            .min_by_key(|limit| limit.0)
            .unwrap_or((1, "default"))
    }

    fn slurm_threads(&self) -> Option<(usize, &'static str)> {
        self.number("SLURM_CPUS_PER_TASK").or_else(|| self.number("SLURM_CPUS_ON_NODE"))
    }

    fn memory(&self) -> (usize, &'static str) {
        let processors = self.slurm_threads().map_or(1, |(threads, _)| threads);
        let per_processor =
            || self.number("SLURM_MEM_PER_CPU").map(|(each, name)| (each.saturating_mul(processors), name));
        let cgroups = self.cgroups("memory").into_iter().flat_map(|folder| {
            ["memory.max", "memory.high", "memory.limit_in_bytes"]
                .map(|file| Some((positive(&read(&folder, file)?)?, "cgroup")))
        });
        let cgroup = cgroups.flatten().min_by_key(|limit| limit.0);
        let installed = read(self.root, "proc/meminfo").and_then(|text| {
            let kibibytes =
                text.lines().find_map(|line| line.strip_prefix("MemTotal:"))?.split_whitespace().next()?;
            Some((positive(kibibytes)? << 10, "installed"))
        });
        let installed = installed.unwrap_or((8 << 30, "assumed"));
        let slurm = match (self.number("SLURM_MEM_PER_NODE"), per_processor()) {
            // One of the two is inherited from the job that submitted this one, and only a cgroup can tell which.
            (Some(_), Some(_)) if cgroup.is_some_and(|limit| limit.0 < installed.0) => None,
            (per_node, per_processor) => per_node.into_iter().chain(per_processor).min(),
        };
        let slurm = slurm.map(|(mebibytes, name)| (mebibytes.saturating_mul(1 << 20), name));
        [slurm, Some(installed), cgroup]
            .into_iter()
            .flatten()
            .min_by_key(|limit| limit.0)
            .unwrap_or(installed)
    }

    fn number(&self, name: &'static str) -> Option<(usize, &'static str)> {
        Some((positive(&(self.variable)(name)?)?, name))
    }

    /// The folders of this process's control group and of its ancestors, in version 1 or 2.
    fn cgroups(&self, controller: &str) -> Vec<PathBuf> {
        let (groups, mounts) = (
            read(self.root, "proc/self/cgroup").unwrap_or_default(),
            read(self.root, "proc/self/mountinfo").unwrap_or_default(),
        );
        let has_controller = |list: &str| list.split(',').any(|name| name == controller);
        let mut folders = Vec::new();
        for group in groups.lines() {
            let [_, controllers, path] = group.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
            for mount in mounts.lines() {
                let [_, _, _, mounted, point, .., kind, _, options] =
                    mount.split(' ').collect::<Vec<_>>()[..]
                else {
                    continue;
                };
                if (kind == "cgroup2" && controllers.is_empty())
                    || (kind == "cgroup" && has_controller(controllers) && has_controller(options))
                {
                    // In a container the mount may start at the process's own group.
                    let inside = Path::new(path).strip_prefix(mounted).unwrap_or(Path::new(""));
                    folders.extend(
                        inside
                            .ancestors()
                            .map(|group| self.root.join(point.trim_start_matches('/')).join(group)),
                    );
                }
            }
        }
        folders
    }
}

fn read(folder: &Path, file: &str) -> Option<String> {
    std::fs::read_to_string(folder.join(file)).ok().map(|text| text.trim().to_owned())
}

/// `max`, -1 and 0 all mean no limit.
fn positive(text: &str) -> Option<usize> {
    text.trim().parse().ok().filter(|&number| number > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    type Limit = (usize, &'static str);

    fn detect(files: &[(&str, &str)], variables: &[(&str, &str)]) -> (Limit, Limit) {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in [("proc/meminfo", "MemTotal:  67108864 kB\n")].iter().chain(files) {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let variable =
            |name: &str| variables.iter().find(|(key, _)| *key == name).map(|(_, value)| value.to_string());
        let system = System { root: root.path(), variable: &variable };
        (system.threads(32), system.memory())
    }

    #[test]
    fn a_bare_host_gives_all_it_has() {
        assert_eq!(detect(&[], &[]), ((32, "CPU affinity"), (64 << 30, "installed")));
    }

    #[test]
    fn version_2_limits_come_from_ancestors_too() {
        let files = [
            ("proc/self/cgroup", "0::/job/step\n"),
            ("proc/self/mountinfo", "30 24 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n"),
            ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("sys/fs/cgroup/job/step/cpu.max", "max 100000\n"),
            ("sys/fs/cgroup/job/memory.max", "1073741824\n"),
            ("sys/fs/cgroup/job/cpu.max", "250000 100000\n"),
        ];
        assert_eq!(detect(&files, &[]), ((3, "cgroup"), (1 << 30, "cgroup")));
    }

    #[test]
    fn version_1_limits_are_found_in_a_container() {
        let mounts = "1 2 0:3 /docker/a /cg/memory rw - cgroup cgroup rw,memory\n1 2 0:4 /docker/a /cg/cpu rw - cgroup cgroup rw,cpu,cpuacct\n";
        let files = [
            ("proc/self/cgroup", "4:memory:/docker/a\n3:cpu,cpuacct:/docker/a\n"),
            ("proc/self/mountinfo", mounts),
            ("cg/memory/memory.limit_in_bytes", "536870912\n"),
            ("cg/cpu/cpu.cfs_quota_us", "400000\n"),
            ("cg/cpu/cpu.cfs_period_us", "100000\n"),
        ];
        assert_eq!(detect(&files, &[]), ((4, "cgroup"), (1 << 29, "cgroup")));
    }

    #[test]
    fn a_cgroup_decides_between_two_slurm_variables_and_otherwise_the_lesser_does() {
        let files = [
            ("proc/self/cgroup", "0::/job\n"),
            ("proc/self/mountinfo", "30 24 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw\n"),
            ("cg/job/memory.max", "8589934592\n"),
        ];
        let variables =
            [("SLURM_CPUS_PER_TASK", "4"), ("SLURM_MEM_PER_CPU", "2048"), ("SLURM_MEM_PER_NODE", "1024")];
        assert_eq!(detect(&files, &variables).1, (8 << 30, "cgroup"));
        assert_eq!(detect(&[], &variables).1, (1 << 30, "SLURM_MEM_PER_NODE"));
    }

    #[test]
    fn other_schedulers_give_threads_unless_slurm_does() {
        for name in ["NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC"] {
            assert_eq!(detect(&[], &[(name, "3")]).0, (3, name));
            assert_eq!(detect(&[], &[(name, "99")]).0, (32, "CPU affinity"));
            assert_eq!(detect(&[], &[(name, "3"), ("SLURM_CPUS_PER_TASK", "4")]).0.0, 4);
        }
    }

    #[test]
    fn slurm_is_believed_where_nothing_enforces_it() {
        let variables =
            [("SLURM_CPUS_PER_TASK", "4"), ("SLURM_MEM_PER_CPU", "512"), ("SLURM_MEM_PER_NODE", "0")];
        assert_eq!(detect(&[], &variables), ((4, "SLURM_CPUS_PER_TASK"), (2 << 30, "SLURM_MEM_PER_CPU")));
    }
}
