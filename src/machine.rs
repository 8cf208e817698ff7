//! The memory of the machine and of this process, where the operating system reports them.

use std::path::Path;
use std::sync::LazyLock;

const GIB: f64 = (1 << 30) as f64;

/// The bytes that follow `label` in one of Linux's reports.
fn bytes_in_proc_file(file: &str, label: &str) -> Option<f64> {
    let report = std::fs::read_to_string(file).ok()?;
    let kibibytes = report.lines().find_map(|line| line.strip_prefix(label))?.trim().strip_suffix(" kB")?;
    Some(1024.0 * kibibytes.parse::<f64>().ok()?)
}

/// The limits (bytes) of a container or a batch job: those of this process's control group, and of the groups above it.
fn cgroup_limits() -> Vec<f64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let own = Path::new(groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or_default());
    let limit = |group| std::fs::read_to_string(Path::new("/sys/fs/cgroup").join(group).join("memory.max")).ok();
    own.ancestors().filter_map(|group| limit(group)?.trim().parse().ok()).collect()
}

/// The peak resident set size (bytes) of this process.
pub fn peak_memory() -> Option<f64> {
    bytes_in_proc_file("/proc/self/status", "VmHWM:")
}

/// Refuses more `bytes` than the machine has. The error completes a sentence that starts with what needs them.
pub fn check_memory(bytes: f64) -> Result<(), String> {
    static INSTALLED: LazyLock<Option<f64>> = LazyLock::new(|| {
        bytes_in_proc_file("/proc/meminfo", "MemTotal:").into_iter().chain(cgroup_limits()).reduce(f64::min)
    });
    match INSTALLED.filter(|&installed| bytes > installed) {
        Some(installed) => {
            Err(format!("needs about {:.0} GiB, and this machine has {:.0} GiB for it", bytes / GIB, installed / GIB))
        }
        None => Ok(()),
    }
}

/// The same for `levels` levels of `f64` on `ni` x `nj` points. The error is a complete sentence.
pub fn check_memory_for_levels([ni, nj]: [usize; 2], levels: usize) -> Result<(), String> {
    let bytes = ni as f64 * nj as f64 * (levels * size_of::<f64>()) as f64;
    check_memory(bytes).map_err(|shortage| format!("a grid of {ni} x {nj} points {shortage}"))
}
