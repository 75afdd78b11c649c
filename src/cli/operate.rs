//! The `backup`, `restore`, `check` and `migrate-data` commands, which access the data directly.

use std::{
    fs,
    path::{Path, PathBuf},
    process::ExitCode,
};

use anyhow::{Context, ensure};
use indicatif::{ProgressBar, ProgressStyle};

use crate::{
    client::print,
    config::DEFAULT_DATA_DIR,
    data_dir::{DataDir, try_lock, write_private},
    service::files::blobs::{Blobs, FileProblem},
    store::{
        Location,
        db::{copy::OfflineDatabase, inspection::StoredFile},
    },
};

/// Written last, so that an interrupted backup is never mistaken for a complete one.
const COMPLETE_MARKER: &str = "backup.complete";

#[derive(clap::Args)]
#[command(next_help_heading = "The server's data")]
pub struct Installation {
    /// The server's data directory
    #[arg(long, env = "POSTROOM_DATA_DIR", default_value = DEFAULT_DATA_DIR, value_name = "DIR")]
    data_dir: PathBuf,

    /// The server's --database-url, if it has one
    #[arg(long, env = "POSTROOM_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    database_url: Option<String>,

    /// The server's --storage-url, if it has one
    #[arg(long, env = "POSTROOM_STORAGE_URL", value_name = "URL")]
    storage_url: Option<String>,
}

impl Installation {
    fn of_backup(folder: &Path) -> Self {
        Self { data_dir: folder.to_owned(), database_url: None, storage_url: None }
    }

    fn dir(&self) -> DataDir {
        DataDir::new(&self.data_dir)
    }

    fn location(&self) -> anyhow::Result<Location> {
        self.database_url
            .as_deref()
            .map_or_else(|| Ok(Location::Sqlite(self.dir().database_path())), Location::from_url)
    }

    fn existing(&self) -> anyhow::Result<Location> {
        let location = self.location()?;
        if let Some(path) = location.file() {
            ensure!(
                path.exists(),
                "there is no database at {}; name it with --data-dir or --database-url",
                path.display()
            );
        }
        Ok(location)
    }

    fn blobs(&self) -> anyhow::Result<Blobs> {
        Blobs::open(self.storage_url.as_deref(), &self.dir())
    }
}

/// Returns a progress bar that is drawn only on a terminal.
fn bar(length: u64, unit: &str) -> anyhow::Result<ProgressBar> {
    Ok(ProgressBar::new(length).with_style(ProgressStyle::with_template(&format!(
        "{{wide_bar}} {{human_pos}}/{{human_len}} {unit}, {{eta}} left"
    ))?))
}

fn copy_rows(from: &mut OfflineDatabase, to: &mut OfflineDatabase) -> anyhow::Result<u64> {
    let (rows, progress) = from.count_rows().and_then(|rows| Ok((rows, bar(rows, "rows")?)))?;
    from.copy_into(to, &|count| progress.inc(count as u64))?;
    progress.finish_and_clear();
    Ok(rows)
}

fn count_of_files(count: usize) -> String {
    format!("{count} file{}", if count == 1 { "" } else { "s" })
}

/// Returns the number of files copied, as text such as "3 files".
async fn copy_files(files: &[StoredFile], from: &Blobs, to: &Blobs) -> anyhow::Result<String> {
    let (progress, mut copied) = (bar(files.len() as u64, "files")?, 0);
    for file in files {
        let fault = from.copy_to(to, file).await?;
        copied += usize::from(fault != Some(FileProblem::Missing));
        progress.suspend(|| match fault {
            Some(FileProblem::Missing) => {
                eprintln!("warning: {file} is not in storage; it may just have been deleted")
            }
            Some(FileProblem::Damaged) => {
                eprintln!("warning: {file} is damaged; an older backup may have it whole")
            }
            None => {}
        });
        progress.inc(1);
    }
    progress.finish_and_clear();
    ensure!(
        copied > 0 || files.is_empty(),
        "none of the files is in storage; check --data-dir and --storage-url"
    );
    Ok(count_of_files(copied))
}

fn copy_admin_key(from: &DataDir, to: &DataDir) -> anyhow::Result<()> {
    if from.admin_key().exists() {
        write_private(&to.admin_key(), &fs::read(from.admin_key())?)?;
    }
    Ok(())
}

#[derive(clap::Args)]
pub struct BackupOptions {
    /// A new or empty folder
    folder: PathBuf,
    #[command(flatten)]
    installation: Installation,
}

pub async fn backup(BackupOptions { folder, installation }: BackupOptions) -> anyhow::Result<()> {
    let (mut source, target) = (
        OfflineDatabase::open_shared(&installation.existing()?)?,
        Installation::of_backup(&folder),
    );
    ensure!(
        fs::read_dir(&folder).map_or(true, |mut entries| entries.next().is_none()),
        "{} is not empty; name a new folder",
        folder.display()
    );
    let _lock = target.dir().claim()?;
    // Copy the database first: a file is stored before any row refers to it, so none is missed.
    source.snapshot(&target.dir().database()?).context("cannot copy the database")?;
    let files = OfflineDatabase::open_shared(&target.location()?)?.files()?;
    let copied = copy_files(&files, &installation.blobs()?, &target.blobs()?).await?;
    copy_admin_key(&installation.dir(), &target.dir())?;
    write_private(
        &folder.join(COMPLETE_MARKER),
        format!("postroom {}\n", env!("CARGO_PKG_VERSION")).as_bytes(),
    )?;
    Ok(print::text(&format!("Backed up the database and {copied} to {}.", folder.display()))?)
}

#[derive(clap::Args)]
pub struct RestoreOptions {
    /// A folder created by `postroom backup`
    folder: PathBuf,
    /// Replace the existing data. Every change since the backup is lost
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    installation: Installation,
}

pub async fn restore(
    RestoreOptions { folder, force, installation }: RestoreOptions,
) -> anyhow::Result<()> {
    ensure!(
        folder.join(COMPLETE_MARKER).exists(),
        "{} is not a whole backup: it has no {COMPLETE_MARKER}",
        folder.display()
    );
    let (backup, dir) = (Installation::of_backup(&folder), installation.dir());
    ensure!(
        fs::canonicalize(&folder).ok() != fs::canonicalize(&installation.data_dir).ok(),
        "the backup is the data dir itself"
    );
    let _lock = dir.claim()?;
    // Opening a backup from an older release migrates it, so work on a copy.
    let scratch = tempfile::tempdir_in(&installation.data_dir)?;
    let staged = DataDir::new(scratch.path()).database()?;
    copy_contents(&backup.dir().database_path(), &staged)?;
    let mut source = OfflineDatabase::open_exclusive(&Location::Sqlite(staged.clone()))?;
    let (files, location) = (source.files()?, installation.location()?);
    let occupied = "there is data here already; add --force to replace it";
    let copied = if let Some(path) = location.file() {
        let _database_lock = try_lock(&path.with_extension("db-lock"))?
            .context("a postroom server is using this database; stop it first")?;
        ensure!(force || !path.exists(), occupied);
        let copied = copy_files(&files, &backup.blobs()?, &installation.blobs()?).await?;
        drop(source);
        replace_database(&staged, path)?;
        copied
    } else {
        let mut target = OfflineDatabase::open_exclusive(&location)?;
        ensure!(force || target.is_empty()?, occupied);
        let copied = copy_files(&files, &backup.blobs()?, &installation.blobs()?).await?;
        copy_rows(&mut source, &mut target).map(|_| copied)?
    };
    fs::remove_dir_all(dir.folder("search")?)?;
    copy_admin_key(&backup.dir(), &dir)?;
    Ok(print::text(&format!(
        "Restored the database and {copied}. Keys are as they were at the backup."
    ))?)
}

/// Copies a file's contents but, unlike `fs::copy`, keeps the target's permissions.
fn copy_contents(from: &Path, to: &Path) -> std::io::Result<()> {
    let mut target = fs::File::options().write(true).truncate(true).open(to)?;
    std::io::copy(&mut fs::File::open(from)?, &mut target)?;
    target.sync_all()
}

/// Replaces the SQLite file without opening it, since it may be damaged. Deletes its write-ahead
/// log, which must never be applied to the new file.
fn replace_database(staged: &Path, path: &Path) -> std::io::Result<()> {
    let beside = |suffix: &str| PathBuf::from(format!("{}{suffix}", path.display()));
    fs::copy(staged, beside(".restored"))?;
    fs::File::open(beside(".restored"))?.sync_all()?;
    for log in [beside("-wal"), beside("-shm")].into_iter().filter(|log| log.exists()) {
        fs::remove_file(log)?;
    }
    fs::rename(beside(".restored"), path)
}

pub async fn check(installation: Installation) -> anyhow::Result<ExitCode> {
    let (mut database, blobs) =
        (OfflineDatabase::open_shared(&installation.existing()?)?, installation.blobs()?);
    let (mut faults, files) = (database.find_inconsistencies()?, database.files()?);
    let progress = bar(files.len() as u64, "files")?;
    for file in progress.wrap_iter(files.iter()) {
        faults.extend(blobs.check_file(file).await?.map(|fault| format!("{file} {fault}")));
    }
    progress.finish_and_clear();
    if faults.is_empty() {
        print::text(&format!("The database and {} are sound.", count_of_files(files.len())))?;
        return Ok(ExitCode::SUCCESS);
    }
    print::text(&faults.join("\n"))?;
    eprintln!(
        "Nothing was changed. `postroom restore` brings back a backup from before the damage."
    );
    Ok(ExitCode::FAILURE)
}

#[derive(clap::Args)]
pub struct MigrateOptions {
    /// An empty database: postgres://…
    #[arg(long, value_name = "URL")]
    to: String,
    /// Also copy the files: s3://bucket/prefix
    #[arg(long, value_name = "URL")]
    to_storage: Option<String>,
    #[command(flatten)]
    installation: Installation,
}

pub async fn migrate_data(
    MigrateOptions { to, to_storage, installation }: MigrateOptions,
) -> anyhow::Result<()> {
    let mut source = OfflineDatabase::open_exclusive(&installation.existing()?)?;
    let mut target = OfflineDatabase::open_exclusive(
        &Location::from_url(&to).context("--to is not a database")?,
    )?;
    ensure!(target.is_empty()?, "the database that --to names has Postroom data already");
    if let Some(url) = &to_storage {
        let copied = copy_files(
            &source.files()?,
            &installation.blobs()?,
            &Blobs::open(Some(url), &installation.dir())?,
        )
        .await?;
        print::text(&format!("Copied {copied}."))?;
    }
    let rows = copy_rows(&mut source, &mut target)?;
    Ok(print::text(&format!(
        "Copied and verified {rows} rows. Start the server with --database-url; the old database is still there."
    ))?)
}
