//! Text files as people save them: gzipped or not, in UTF-8, UTF-16 or a Windows code page, with any line ends.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::de::DeserializeOwned;

use super::Problem;

pub const LONGEST_LINE_BYTES: usize = 64 * 1024;

pub type Bytes = Box<dyn BufRead + Send>;

/// Undoes gzip and UTF-16, and drops a byte-order mark.
pub fn decode(raw: impl Read + Send + 'static) -> io::Result<Bytes> {
    let mut bytes: Bytes = Box::new(BufReader::with_capacity(1 << 16, raw));
    if bytes.fill_buf()?.starts_with(&[0x1f, 0x8b]) {
        bytes = Box::new(BufReader::with_capacity(1 << 16, flate2::bufread::MultiGzDecoder::new(bytes)));
    }
    let utf16 = match bytes.fill_buf()? {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => encoding_rs::UTF_16LE,
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => encoding_rs::UTF_16BE,
        [0xef, 0xbb, 0xbf, ..] => {
            bytes.consume(3);
            return Ok(bytes);
        }
        _ => return Ok(bytes),
    };
    Ok(Box::new(BufReader::new(DecodeReaderBytesBuilder::new().encoding(Some(utf16)).strip_bom(true).build(bytes))))
}

pub fn open(path: &Path) -> Result<File, Problem> {
    File::open(path).map_err(|error| Problem::in_file(path, error))
}

/// A whole small file.
pub fn read(path: &Path) -> Result<String, Problem> {
    const MOST_BYTES: u64 = 16 << 20;
    let mut bytes = Vec::new();
    let read = decode(open(path)?).and_then(|text| text.take(MOST_BYTES + 1).read_to_end(&mut bytes));
    match read.map_err(|error| Problem::in_file(path, error))? as u64 {
        ..=MOST_BYTES => Ok(to_text(bytes)),
        _ => Err(Problem::in_file(path, format!("it is larger than {} MiB", MOST_BYTES >> 20))),
    }
}

/// What is not UTF-8 is taken as Windows-1252. Codes and numbers are ASCII, and read the same in every code page.
pub fn to_text(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes).unwrap_or_else(|error| encoding_rs::WINDOWS_1252.decode(error.as_bytes()).0.into_owned())
}

/// The line on which a byte of a text lies.
pub fn line_at(text: &str, byte: usize) -> u64 {
    text.get(..byte).unwrap_or("").matches('\n').count() as u64 + 1
}

pub fn parse_toml<T: DeserializeOwned>(path: &Path, text: &str) -> Result<T, Problem> {
    toml::from_str(text).map_err(|error| {
        Problem::at_line(path, line_at(text, error.span().map_or(0, |span| span.start)), error.message())
    })
}

/// `str::trim`, but quick when there is nothing to do.
#[inline]
pub fn trimmed(text: &str) -> &str {
    if matches!(text.as_bytes(), [] | [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~']) { text } else { text.trim() }
}

#[derive(Clone, Debug)]
pub struct Line {
    /// From 1.
    pub number: u64,
    /// Cut short if the line is oversized.
    pub text: String,
    pub is_oversized: bool,
}

/// The lines of a file that are not blank.
pub struct Lines {
    path: PathBuf,
    bytes: Bytes,
    number: u64,
    after_carriage_return: bool,
    spare: Vec<u8>,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self, Problem> {
        Self::new(path, open(path)?)
    }

    pub fn new(path: &Path, raw: impl Read + Send + 'static) -> Result<Self, Problem> {
        Ok(Self::of(path, decode(raw).map_err(|error| Problem::in_file(path, error))?))
    }

    /// For input from the network, where a small gzip file can hide a huge one.
    pub fn limited(path: &Path, raw: impl Read + Send + 'static, most_bytes: u64) -> Result<Self, Problem> {
        let mut text = Vec::new();
        decode(raw)
            .and_then(|bytes| bytes.take(most_bytes + 1).read_to_end(&mut text))
            .map_err(|error| Problem::in_file(path, error))?;
        if text.len() as u64 > most_bytes {
            return Err(Problem::in_file(path, format!("unpacked, it is over the limit of {most_bytes} bytes")));
        }
        Ok(Self::of(path, Box::new(io::Cursor::new(text))))
    }

    fn of(path: &Path, bytes: Bytes) -> Self {
        Self { path: path.into(), bytes, number: 0, after_carriage_return: false, spare: Vec::new() }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The first few pages, which stay to be read.
    pub fn head(&mut self) -> Result<String, Problem> {
        const HEAD_BYTES: u64 = 16 << 10;
        let mut head = Vec::new();
        (&mut self.bytes)
            .take(HEAD_BYTES)
            .read_to_end(&mut head)
            .map_err(|error| Problem::in_file(&self.path, error))?;
        let rest = std::mem::replace(&mut self.bytes, Box::new(io::empty()));
        self.bytes = Box::new(io::Cursor::new(head.clone()).chain(rest));
        Ok(to_text(head))
    }

    pub fn into_bytes(self) -> Bytes {
        self.bytes
    }

    /// The next line goes into this one's memory.
    pub fn give_back(&mut self, text: String) {
        self.spare = text.into_bytes();
        self.spare.clear();
    }

    pub fn next_line(&mut self) -> Result<Option<Line>, Problem> {
        let mut bytes = std::mem::take(&mut self.spare);
        loop {
            let buffer = self.bytes.fill_buf().map_err(|error| Problem::at_line(&self.path, self.number + 1, error))?;
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let (length, ending) = (end.unwrap_or(buffer.len()), end.map(|end| buffer[end]));
            let is_last = buffer.is_empty();
            bytes.extend_from_slice(&buffer[..length.min(LONGEST_LINE_BYTES + 1 - bytes.len())]);
            self.bytes.consume(length + usize::from(ending.is_some()));
            let completes_pair = self.after_carriage_return && length == 0 && ending == Some(b'\n');
            self.after_carriage_return = ending == Some(b'\r');
            if completes_pair || (ending.is_none() && !is_last) {
                continue;
            }
            self.number += 1;
            // DOS ends a file with Ctrl-Z.
            if !bytes.iter().all(|byte| byte.is_ascii_whitespace() || *byte == 0x1a) {
                let is_oversized = bytes.len() > LONGEST_LINE_BYTES;
                return Ok(Some(Line { number: self.number, text: to_text(bytes), is_oversized }));
            }
            if is_last {
                return Ok(None);
            }
            bytes.clear();
        }
    }
}
