//! The data directory, where the server keeps its files. The CLI on the same machine reads it too.

use std::{
    fs::{self, DirBuilder, File, OpenOptions, TryLockError},
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::Context;

#[derive(Clone)]
pub struct DataDir(PathBuf);

impl DataDir {
    pub fn new(path: &Path) -> Self {
        Self(path.to_owned())
    }

    /// Creates the directory and locks it against other servers until the returned file is dropped.
    pub fn claim(&self) -> anyhow::Result<File> {
        self.claim_by(File::try_lock)
    }

    /// Like [`Self::claim`], but takes a shared lock, so that other nodes can use the directory.
    pub fn share(&self) -> anyhow::Result<File> {
        self.claim_by(File::try_lock_shared)
    }

    /// Locks the first free subdirectory of `name`, `name-2` and so on, until the file is dropped.
    pub fn lock_subfolder(&self, name: &str) -> io::Result<(PathBuf, File)> {
        let mut number = 1;
        loop {
            let folder = self.folder(&if number == 1 {
                name.to_owned()
            } else {
                format!("{name}-{number}")
            })?;
            if let Some(lock) = try_lock(&folder.join("lock"))? {
                return Ok((folder, lock));
            }
            number += 1;
        }
    }

    fn claim_by(&self, lock: Lock) -> anyhow::Result<File> {
        let shown = self.0.display();
        create_private_dir(&self.0)
            .with_context(|| format!("cannot create the data dir {shown}"))?;
        let lock = try_lock_by(&self.0.join("lock"), lock)
            .with_context(|| format!("cannot lock the data dir {shown}"))?;
        lock.with_context(|| {
            format!(
                "another postroom server is using {shown}; stop it, or choose another --data-dir"
            )
        })
    }

    /// Creates the database file with private permissions. SQLite would make it world-readable,
    /// which matters if the directory already existed.
    pub fn database(&self) -> io::Result<PathBuf> {
        let path = self.database_path();
        create_private_file(&path).map(|_| path)
    }

    pub fn database_path(&self) -> PathBuf {
        self.0.join("postroom.db")
    }

    pub fn folder(&self, name: &str) -> io::Result<PathBuf> {
        let path = self.0.join(name);
        create_private_dir(&path).map(|()| path)
    }

    pub fn admin_key(&self) -> PathBuf {
        self.0.join("admin.key")
    }

    /// The path of the file that holds the address that the server last listened on.
    pub fn server_url(&self) -> PathBuf {
        self.0.join("server.url")
    }
}

/// Returns `None` if another process holds the lock. It is released when the file is closed.
pub fn try_lock(path: &Path) -> io::Result<Option<File>> {
    try_lock_by(path, File::try_lock)
}

type Lock = fn(&File) -> Result<(), TryLockError>;

fn try_lock_by(path: &Path, lock: Lock) -> io::Result<Option<File>> {
    let file = create_private_file(path)?;
    match lock(&file) {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => Err(error),
    }
}

/// Atomically writes a file that only this user can read.
pub fn write_private(path: &Path, contents: &[u8]) -> io::Result<()> {
    let draft = path.with_extension("part");
    let mut file = create_private_file(&draft)?;
    file.set_len(0)?;
    file.write_all(contents)?;
    file.sync_all()?;
    fs::rename(draft, path)
}

fn create_private_dir(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}

fn create_private_file(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.read(true).write(true).create(true).truncate(false).open(path)
}
