//! CPU time of the whole machine, from `/proc/stat`.

const TICKS_A_SECOND: f64 = 100.0;

pub struct Ticks {
    busy: f64,
    /// Time that a virtual machine's host gave to other guests.
    stolen: f64,
    all: f64,
}

impl Ticks {
    pub fn now() -> Self {
        let stat = std::fs::read_to_string("/proc/stat").unwrap();
        let kinds: Vec<f64> =
            stat.split_whitespace().skip(1).take(8).flat_map(str::parse).collect();
        let (all, idle, stolen) = (kinds.iter().sum(), kinds[3] + kinds[4], kinds[7]);
        Self { busy: all - idle - stolen, stolen, all }
    }

    pub fn stolen_share_since(&self) -> f64 {
        let now = Self::now();
        (now.stolen - self.stolen) / (now.all - self.all)
    }

    pub fn busy_seconds_since(&self) -> f64 {
        (Self::now().busy - self.busy) / TICKS_A_SECOND
    }
}
