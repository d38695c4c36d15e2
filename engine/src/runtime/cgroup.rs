//! The memory limits of this process's cgroup and of those above it, under either version of cgroups.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq)]
enum Version {
    V1,
    V2,
}

/// A mounted hierarchy that can limit memory.
struct Mount<'a> {
    version: Version,
    /// The group that the mount shows at its top. In a container that is the container's own.
    top_group: &'a str,
    path: &'a str,
}

/// The tightest limit in bytes, if there is one.
pub fn memory_limit() -> Option<u64> {
    tightest_limit(|path| read_to_string(path).ok())
}

fn tightest_limit(read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let groups = read(Path::new("/proc/self/cgroup")).unwrap_or_default();
    let mounts = read(Path::new("/proc/self/mountinfo")).unwrap_or_default();
    let mounts = mounts.lines().filter_map(Mount::parse);
    mounts
        .flat_map(|mount| mount.visible_groups(&groups))
        .flat_map(|group| limits_of(&group, &read))
        .min()
}

/// A group's own limit, and under version 1 that of the groups above it, which may be out of sight.
fn limits_of(group: &Path, read: impl Fn(&Path) -> Option<String>) -> Vec<u64> {
    let inherited = read(&group.join("memory.stat")).and_then(|stat| {
        let mut lines = stat.lines();
        let value = lines.find_map(|line| line.strip_prefix("hierarchical_memory_limit "));
        value.map(str::to_owned)
    });
    // Above `memory.high` a process is not killed, but is slowed almost to a stop.
    let files = ["memory.max", "memory.high", "memory.limit_in_bytes"];
    let own = files.map(|file| read(&group.join(file)));
    let values = own.into_iter().chain([inherited]).flatten();
    values.filter_map(|text| text.trim().parse().ok()).collect()
}

impl<'a> Mount<'a> {
    /// Reads a line of `mountinfo`: `ID PARENT DEVICE ROOT PATH … - TYPE SOURCE OPTIONS`.
    fn parse(line: &'a str) -> Option<Mount<'a>> {
        let (place, system) = line.split_once(" - ")?;
        let mut system = system.split(' ');
        let version = match system.next()? {
            "cgroup2" => Version::V2,
            "cgroup" if lists_memory(system.next_back()?) => Version::V1,
            _ => return None,
        };
        let mut place = place.split(' ').skip(3);
        Some(Mount {
            version,
            top_group: place.next()?,
            path: place.next()?,
        })
    }

    /// The folders of the process's group and of those above it. `groups` has lines
    /// `ID:CONTROLLERS:GROUP`.
    fn visible_groups(&self, groups: &str) -> Vec<PathBuf> {
        let own = groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let is_here = match self.version {
                Version::V1 => lists_memory(controllers),
                Version::V2 => controllers.is_empty(),
            };
            is_here.then_some(Path::new(group))
        });
        let below_top = own.and_then(|own| own.strip_prefix(self.top_group).ok());
        let ancestors = below_top.unwrap_or(Path::new("")).ancestors();
        let folder = Path::new(self.path);
        ancestors.map(|group| folder.join(group)).collect()
    }
}

fn lists_memory(controllers: &str) -> bool {
    controllers.split(',').any(|name| name == "memory")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What version 1 shows for no limit.
    const UNLIMITED: &str = "9223372036854771712\n";

    fn limit(groups: &str, mount: &str, files: &[(&str, &str)]) -> Option<u64> {
        let process = [
            ("/proc/self/cgroup", groups),
            ("/proc/self/mountinfo", mount),
        ];
        tightest_limit(|path| {
            let mut files = process.iter().chain(files);
            let (_, text) = files.find(|(name, _)| Path::new(name) == path)?;
            Some(text.to_string())
        })
    }

    #[test]
    fn a_nested_limit_of_version_1_is_found() {
        let groups = "5:cpu,cpuacct:/\n4:memory:/slurm/job/step\n0::/\n";
        let mount = "36 25 0:31 / /cg/memory rw shared:15 - cgroup cgroup rw,memory\n";
        let files = [
            ("/cg/memory/memory.limit_in_bytes", UNLIMITED),
            ("/cg/memory/slurm/job/memory.limit_in_bytes", "4096\n"),
            ("/cg/memory/slurm/job/step/memory.limit_in_bytes", UNLIMITED),
        ];
        assert_eq!(limit(groups, mount, &files), Some(4096));
    }

    #[test]
    fn a_container_sees_the_limits_below_and_above_its_mount() {
        let groups = "4:memory:/pod/box/task\n";
        let mount = "36 25 0:31 /pod/box /cg rw - cgroup cgroup rw,memory\n";
        let below = ("/cg/task/memory.limit_in_bytes", "8192\n");
        let above = ("/cg/memory.stat", "rss 1\nhierarchical_memory_limit 4096\n");
        assert_eq!(limit(groups, mount, &[below]), Some(8192));
        assert_eq!(limit(groups, mount, &[below, above]), Some(4096));
    }

    #[test]
    fn version_2_has_a_limit_only_where_it_is_a_number() {
        let mount = "30 25 0:26 / /cg rw - cgroup2 cgroup2 rw,nsdelegate\n";
        let files = [
            ("/cg/a/b/memory.max", "max\n"),
            ("/cg/a/memory.max", "4096\n"),
            ("/cg/a/b/memory.high", "2048\n"),
        ];
        assert_eq!(limit("0::/a/b\n", mount, &files), Some(2048));
        assert_eq!(limit("0::/a/b\n", mount, &files[..2]), Some(4096));
        assert_eq!(limit("0::/a/b\n", mount, &files[..1]), None);
    }
}
