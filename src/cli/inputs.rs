//! Files of picks named on the command line, read in order under one progress bar.

use std::collections::VecDeque;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indicatif::{ProgressBar, ProgressStyle};

use crate::formats::Problem;
use crate::formats::picks::{self, PickFile};
use crate::formats::text::{self, Lines};
use crate::network::{PickMessage, Reject, Time};
use crate::service;
use crate::service::rejects::RejectTally;

#[derive(Clone)]
pub struct FileLine(Arc<Path>, u64);

impl fmt::Display for FileLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.0.display(), self.1)
    }
}

pub struct Inputs {
    waiting: VecDeque<PathBuf>,
    current: Option<(Arc<Path>, PickFile)>,
    progress: ProgressBar,
    now: Time,
    pub read: u64,
    rejects: RejectTally,
    unreadable: Vec<Problem>,
}

impl Inputs {
    /// A file that is not there is an error before any work is done.
    pub fn open(paths: &[PathBuf]) -> Result<Self, Problem> {
        let size =
            |path: &PathBuf| path.metadata().map(|file| file.len()).map_err(|error| Problem::in_file(path, error));
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Ok(Self {
            progress: ProgressBar::new(paths.iter().map(size).sum::<Result<_, _>>()?).with_style(style),
            waiting: paths.iter().cloned().collect(),
            current: None,
            now: service::now(),
            read: 0,
            rejects: RejectTally::default(),
            unreadable: Vec::new(),
        })
    }

    pub fn reject(&mut self, place: &FileLine, reject: &Reject) {
        self.rejects.note(place, reject);
    }

    fn open_next(&mut self) -> Option<()> {
        let path = self.waiting.pop_front()?;
        match text::open(&path)
            .and_then(|file| Lines::new(&path, self.progress.wrap_read(file)))
            .and_then(PickFile::new)
        {
            Ok(file) => self.current = Some((path.into(), file)),
            Err(problem) => self.unreadable.push(problem),
        }
        Some(())
    }

    /// Whether there was input, and none of it could be used.
    pub fn is_useless(&self) -> bool {
        self.rejects.total() == self.read && (self.read > 0 || !self.unreadable.is_empty())
    }

    /// Says what was left out and why. It is an error if a file could not be read to its end, or nothing could be used.
    pub fn summarise(self) -> anyhow::Result<()> {
        if self.rejects.total() > 0 {
            eprintln!("Left out {} of {} picks:", self.rejects.total(), self.read);
            self.rejects.lines().for_each(|line| eprintln!("{line}"));
        }
        let unreadable: Vec<String> = self.unreadable.iter().map(ToString::to_string).collect();
        anyhow::ensure!(unreadable.is_empty(), "{}", unreadable.join("\nerror: "));
        anyhow::ensure!(!self.is_useless(), "no pick could be used");
        Ok(())
    }
}

impl Iterator for Inputs {
    type Item = (FileLine, PickMessage);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let Some((path, file)) = &mut self.current else {
                self.open_next().or_else(|| {
                    self.progress.finish_and_clear();
                    None
                })?;
                continue;
            };
            match file.next().transpose() {
                Ok(Some(entry)) => {
                    self.read += 1;
                    let place = FileLine(path.clone(), entry.line);
                    match entry.message.and_then(|message| picks::plausible(message, self.now)) {
                        Ok(message) => return Some((place, message)),
                        Err(reject) => self.reject(&place, &reject),
                    }
                }
                end => {
                    self.unreadable.extend(end.err());
                    self.current = None;
                }
            }
        }
    }
}
