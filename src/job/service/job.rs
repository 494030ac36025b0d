//! What the service has been asked to do.

use std::path::Path;
use std::rc::Rc;

use crate::base::error::{Error, Result};
use crate::board::config;
use crate::board::{Board, Setup};
use crate::camera::Camera;
use crate::device::mt9v032::FULL_FRAME;
use crate::picture::{Encoding, Format};
use crate::pixel::FrameFormat;
use crate::store::{ArchiveSettings, Destination, Saved, Trial};

const MOST_KEPT_FREE: u64 = 1 << 30;

/// A checked start-up script, which can be run any number of times.
pub type Script = Box<dyn Fn(&mut Board) -> Result<()>>;

/// What stays the same over a reload.
pub struct Orders<'a> {
    /// Stop after this many frames are saved.
    pub count: Option<u64>,
    pub reload: &'a dyn Fn() -> Result<Job>,
    pub on_saved: fn(Saved<'_>),
    /// An error and its hints, for the log.
    pub explain: fn(&Error) -> String,
}

/// One reading of the config file, with the flags applied.
pub struct Job {
    pub setup: Rc<Setup>,
    pub settings: config::Service,
    pub script: Option<Script>,
    /// Passed at the first stored frame, after which nothing can refuse this config.
    pub(super) trial: Trial,
}

impl Job {
    /// Makes the checks that need no hardware.
    pub fn new(
        setup: Rc<Setup>,
        settings: config::Service,
        script: Option<Script>,
    ) -> Result<Self> {
        setup.check_capture(&setup.config.capture)?;
        let job = Self {
            setup,
            settings,
            script,
            trial: Trial::begin(),
        };
        Destination::Archive(job.archive()).check(job.format(), true)?;
        if !job.setup.takes_video() {
            let config = &job.setup.config;
            let frame = FrameFormat::unpadded(FULL_FRAME, config.capture.pixels);
            Encoding::new(job.format(), frame, config.treatment).check()?;
        }
        job.warn_of_idle_keys();
        Ok(job)
    }

    fn warn_of_idle_keys(&self) {
        let (config, usual) = (&self.setup.config, config::Config::default());
        let pixels = config.capture.pixels;
        if self.settings.listen.is_none() && self.settings.max_clients != usual.service.max_clients
        {
            tracing::warn!("`max_clients` has no effect without `listen` or --listen");
        }
        if config.treatment.eight_bit
            && pixels.layout.is_ten_bit()
            && !self.format().has_deep_samples()
        {
            tracing::warn!("`depth` has no effect on the format {}", self.format());
        }
        if pixels.mono && config.capture.white_balance != usual.capture.white_balance {
            tracing::warn!("`wb` has no effect with `mono`");
        }
    }

    pub fn archive(&self) -> ArchiveSettings {
        archive(&self.settings, self.trial.clone())
    }

    pub(super) fn encoding(&self, camera: &Camera) -> Encoding {
        let treatment = self.setup.config.treatment.knowing(camera.black_level());
        Encoding::new(self.format(), camera.source.format(), treatment)
    }

    /// With every device closed, since one that went away cannot be used through its old node.
    pub(super) fn board(&self) -> Board {
        let mut board = Board::default();
        board.configure(&self.setup);
        board
    }

    fn format(&self) -> Format {
        self.setup.config.format.unwrap_or(Format::Png)
    }
}

/// It may look at the disk.
pub(super) fn archive(settings: &config::Service, trial: Trial) -> ArchiveSettings {
    let directory = settings.output.clone();
    ArchiveSettings {
        max_bytes: settings.max_bytes,
        max_age: settings.max_age,
        min_free_bytes: (settings.min_free).unwrap_or_else(|| usual_min_free(&directory)),
        directory,
        trial,
    }
}

/// A share of the disk, because no fixed size suits both a small flash chip and a large drive.
fn usual_min_free(folder: &Path) -> u64 {
    let mut places = folder.ancestors().chain([Path::new(".")]);
    let disk = places.find_map(|place| rustix::fs::statvfs(place).ok());
    disk.map_or(MOST_KEPT_FREE, |disk| {
        (disk.f_blocks.saturating_mul(disk.f_frsize) / 20).min(MOST_KEPT_FREE)
    })
}
