//! The real binary, as a child process.

use std::{
    fs,
    io::{BufRead, BufReader},
    path::PathBuf,
    process::{Child, Command, ExitStatus, Stdio},
};

use tempfile::TempDir;

use super::database::Database;

pub struct Process {
    child: Option<Child>,
    flags: Vec<String>,
    pub url: String,
    /// What the server printed after the line with its address.
    pub banner: String,
    pub database: Database,
    pub folder: TempDir,
}

impl Process {
    pub fn start(flags: &[&str]) -> Self {
        let mut process = Self::prepare(flags);
        process.resume();
        process
    }

    pub fn prepare(flags: &[&str]) -> Self {
        Self::prepare_on(std::env::var("POSTROOM_TEST_DATABASE_URL").ok().as_deref(), flags)
    }

    pub fn prepare_on(postgres: Option<&str>, flags: &[&str]) -> Self {
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let database = Database::new(&folder.path().join("postroom-data"), postgres);
        let flags = flags.iter().map(ToString::to_string).collect();
        Self {
            child: None,
            flags,
            url: "http://127.0.0.1:0".to_owned(),
            banner: String::new(),
            database,
            folder,
        }
    }

    /// A command for the binary in the server's folder, without inherited Postroom or log settings.
    pub fn command(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_postroom"));
        for (name, _) in
            std::env::vars().filter(|(name, _)| name.starts_with("POSTROOM_") || name == "RUST_LOG")
        {
            command.env_remove(name);
        }
        command.current_dir(self.folder.path()).stdin(Stdio::null());
        command
    }

    pub fn serve_command(&self) -> Command {
        let mut command = self.command();
        command.args(&self.flags).env("POSTROOM_RATE_LIMIT", "0");
        command.env("POSTROOM_LISTEN", self.url.trim_start_matches("http://"));
        command.envs(self.database.url().map(|url| ("POSTROOM_DATABASE_URL", url)));
        command
    }

    /// Starts the server, on the same port if it has run before.
    pub fn resume(&mut self) {
        self.launch(self.serve_command());
    }

    pub fn launch(&mut self, mut command: Command) {
        let log = fs::File::options()
            .create(true)
            .append(true)
            .open(self.folder.path().join("log"))
            .unwrap();
        let child = self.child.insert(command.stdout(Stdio::piped()).stderr(log).spawn().unwrap());
        let (mut output, mut first) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        output.read_line(&mut first).unwrap();
        let url = first.trim().strip_prefix("Postroom is listening on ");
        url.unwrap_or_else(|| panic!("the server did not start: {}", self.log()))
            .clone_into(&mut self.url);
        self.banner = String::from_utf8_lossy(output.buffer()).into_owned();
    }

    pub fn data_dir(&self) -> PathBuf {
        self.folder.path().join("postroom-data")
    }

    pub fn admin_key(&self) -> String {
        fs::read_to_string(self.data_dir().join("admin.key")).unwrap().trim().to_owned()
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap_or_default()
    }

    fn pid(&self) -> String {
        self.child.as_ref().unwrap().id().to_string()
    }

    /// As `kill -9` does.
    pub fn kill(&mut self) {
        if let Some(mut child) = self.child.take() {
            child.kill().unwrap();
            child.wait().unwrap();
        }
    }

    pub fn restart(&mut self) {
        self.kill();
        self.resume();
    }

    pub fn terminate(&self) {
        assert!(
            Command::new("sh")
                .args(["-c", "kill -TERM $0", &self.pid()])
                .status()
                .unwrap()
                .success()
        );
    }

    pub fn exit_status(&mut self) -> Option<ExitStatus> {
        self.child.as_mut().unwrap().try_wait().unwrap()
    }

    /// `measure` is `VmRSS` for current memory, or `VmHWM` for the peak.
    #[cfg(target_os = "linux")]
    pub fn memory_kib(&self, measure: &str) -> i64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.pid())).unwrap();
        let line = status.lines().find(|line| line.starts_with(measure)).unwrap();
        line.split_whitespace().nth(1).unwrap().parse().unwrap()
    }

    /// The peak increase in the server's memory during `work`.
    #[cfg(target_os = "linux")]
    pub async fn peak_rise_kib(&self, work: impl Future) -> i64 {
        // Resets `VmHWM`, which may still hold the peak from startup.
        fs::write(format!("/proc/{}/clear_refs", self.pid()), "5").unwrap();
        let before = self.memory_kib("VmRSS");
        work.await;
        self.memory_kib("VmHWM") - before
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            eprintln!("the server's log:\n{}", self.log());
        }
    }
}
