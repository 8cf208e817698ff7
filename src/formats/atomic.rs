//! Atomic writing: a file appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// A file that is written under a temporary name and renamed in [`AtomicFile::commit`]. Dropped before that, it leaves
/// nothing.
pub struct AtomicFile {
    writer: BufWriter<File>,
    temporary_path: PathBuf,
    path: PathBuf,
}

impl AtomicFile {
    pub fn create(path: &Path) -> io::Result<Self> {
        // The leading dot hides it from scripts that wait for `lfff*`.
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let temporary_path = path.with_file_name(format!(".{name}.part"));
        Ok(Self { writer: BufWriter::new(File::create(&temporary_path)?), temporary_path, path: path.to_owned() })
    }

    pub fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
        let mut file = Self::create(path)?;
        file.write(bytes)?;
        file.commit()
    }

    /// The temporary path, for a library that must open the file itself.
    pub fn temporary_path(&self) -> &Path {
        &self.temporary_path
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes)
    }

    pub fn commit(mut self) -> io::Result<()> {
        self.writer.flush()?;
        // Network file systems report a full disk only here.
        File::open(&self.temporary_path)?.sync_data()?;
        fs::rename(&self.temporary_path, &self.path)
    }
}

impl Drop for AtomicFile {
    fn drop(&mut self) {
        // After a commit there is nothing to remove.
        let _ = fs::remove_file(&self.temporary_path);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_old_file_stays_until_the_new_one_is_whole() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("lfff");
        fs::write(&path, "old").unwrap();
        for (commit, expected) in [(false, "old"), (true, "new")] {
            let mut file = AtomicFile::create(&path).unwrap();
            file.write(b"new").unwrap();
            if commit {
                file.commit().unwrap()
            } else {
                drop(file)
            }
            assert_eq!(fs::read_to_string(&path).unwrap(), expected);
            assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 1);
        }
    }
}
