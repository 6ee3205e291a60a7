//! XML as a stream of small trees. It expands no entities, and opens nothing that a document points to.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs_io::DecodeReaderBytesBuilder;
use quick_xml::XmlVersion;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};
use smol_str::SmolStr;

use super::text::{Bytes, Lines};
use super::{Problem, quoted};

const DEEPEST: usize = 64;
/// Of one tag, text or comment.
const LONGEST_PIECE_BYTES: u64 = 1 << 20;
/// What is kept of one tree, such as an event, with each element counted as [`ELEMENT_BYTES`] more.
const LARGEST_TREE_BYTES: usize = 256 << 20;
const ELEMENT_BYTES: usize = 128;

/// Names have no namespace, since its address changes between versions of a format.
#[derive(Debug, Default)]
pub struct Element {
    pub name: SmolStr,
    pub line: u64,
    attributes: Vec<(SmolStr, String)>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    /// Empty if it is missing.
    pub fn attribute(&self, name: &str) -> &str {
        self.attributes.iter().find(|attribute| attribute.0 == name).map_or("", |attribute| attribute.1.trim())
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The text at the end of a path of children. Empty if it is missing.
    pub fn text(&self, path: &[&str]) -> &str {
        path.iter().try_fold(self, |element, name| element.all(name).next()).map_or("", |element| element.text.trim())
    }
}

/// Counts the lines that have been consumed, and ends when its allowance has been.
struct Metered {
    bytes: Bytes,
    line: u64,
    allowance: u64,
}

impl Read for Metered {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(into)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Metered {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.allowance == 0 {
            return Err(io::Error::other(format!("a tag or a text is over the limit of {LONGEST_PIECE_BYTES} bytes")));
        }
        self.bytes.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        let consumed = self.bytes.fill_buf().ok().and_then(|buffer| buffer.get(..count)).unwrap_or_default();
        self.line += memchr::memchr_iter(b'\n', consumed).count() as u64;
        self.allowance = self.allowance.saturating_sub(count as u64);
        self.bytes.consume(count);
    }
}

enum Piece {
    Start(Element),
    Text(SmolStr),
    End,
}

pub struct Xml {
    path: PathBuf,
    reader: quick_xml::Reader<Metered>,
    buffer: Vec<u8>,
    depth: usize,
}

pub fn is_xml(head: &str) -> bool {
    head.trim_start().starts_with('<')
}

impl Xml {
    /// The root must have one of these names.
    pub fn new(mut lines: Lines, roots: &[&str], expected: &str) -> Result<Self, Problem> {
        let (path, head) = (lines.path().to_owned(), lines.head()?);
        let declared = head.split_once("?>").and_then(|(declaration, _)| declaration.split_once("encoding"));
        let label = declared.and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
        // UTF-16 has been undone already.
        let encoding = label.and_then(|label| encoding_rs::Encoding::for_label(label.as_bytes()));
        let encoding = encoding.map_or(encoding_rs::UTF_8, encoding_rs::Encoding::output_encoding);
        let bytes = Box::new(BufReader::new(
            DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(lines.into_bytes()),
        ));
        let mut reader = quick_xml::Reader::from_reader(Metered { bytes, line: 1, allowance: 0 });
        reader.config_mut().expand_empty_elements = true;
        let mut xml = Self { path, reader, buffer: Vec::new(), depth: 0 };
        match xml.next_start()? {
            Some(root) if roots.contains(&root.name.as_str()) => Ok(xml),
            root => {
                let name = quoted(&root.unwrap_or_default().name);
                Err(xml.problem(format!("this is XML, but its root is {name}, so it is not {expected}")))
            }
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn problem(&self, cause: impl std::fmt::Display) -> Problem {
        Problem::at_line(&self.path, self.reader.get_ref().line, cause)
    }

    /// The next element to open, at any depth, without its contents.
    pub fn next_start(&mut self) -> Result<Option<Element>, Problem> {
        while let Some(piece) = self.next_piece()? {
            if let Piece::Start(element) = piece {
                return Ok(Some(element));
            }
        }
        Ok(None)
    }

    /// Reads the rest of the element that has just opened, and keeps of its descendants those with these names.
    pub fn fill(&mut self, element: Element, kept: &[&str]) -> Result<Element, Problem> {
        let (mut current, mut parents) = (element, Vec::new());
        let (mut skipped_depth, mut size) = (0, 0);
        while let Some(piece) = self.next_piece()? {
            match piece {
                Piece::Start(child) if skipped_depth == 0 && kept.contains(&child.name.as_str()) => {
                    size += ELEMENT_BYTES + child.attributes.iter().map(|a| ELEMENT_BYTES + a.1.len()).sum::<usize>();
                    parents.push(std::mem::replace(&mut current, child));
                }
                Piece::Start(_) => skipped_depth += 1,
                Piece::End if skipped_depth > 0 => skipped_depth -= 1,
                Piece::End => {
                    let Some(parent) = parents.pop() else { break };
                    let child = std::mem::replace(&mut current, parent);
                    current.children.push(child);
                }
                Piece::Text(text) if skipped_depth == 0 => {
                    size += text.len();
                    current.text.push_str(&text);
                }
                Piece::Text(_) => {}
            }
            if size > LARGEST_TREE_BYTES {
                return Err(self.problem(format!("one element is over the limit of {} MiB", LARGEST_TREE_BYTES >> 20)));
            }
        }
        Ok(current)
    }

    fn next_piece(&mut self) -> Result<Option<Piece>, Problem> {
        self.read_piece().map_err(|cause| self.problem(cause))
    }

    fn read_piece(&mut self) -> Result<Option<Piece>, String> {
        loop {
            self.buffer.clear();
            self.reader.get_mut().allowance = LONGEST_PIECE_BYTES;
            let line = self.reader.get_ref().line;
            let piece =
                match self.reader.read_event_into(&mut self.buffer).map_err(|error| format!("bad XML: {error}"))? {
                    Event::Start(_) if self.depth >= DEEPEST => {
                        return Err(format!("the XML nests more than {DEEPEST} deep"));
                    }
                    Event::Start(start) => {
                        self.depth += 1;
                        Piece::Start(element(&start, line).map_err(|error| format!("bad XML: {error}"))?)
                    }
                    Event::End(_) => {
                        self.depth = self.depth.saturating_sub(1);
                        Piece::End
                    }
                    Event::Text(text) if !text.trim_ascii().is_empty() => Piece::Text((*text).into()),
                    Event::CData(text) => Piece::Text((*text).into()),
                    Event::GeneralRef(name) => match (name.resolve_char_ref(), resolve_xml_entity(&name)) {
                        (Ok(Some(character)), _) => Piece::Text([character].into_iter().collect()),
                        (_, Some(text)) => Piece::Text(text.into()),
                        _ => return Err(format!("the entity {} is not one of XML's own", quoted(&name))),
                    },
                    Event::DocType(definition) if definition.contains("<!ENTITY") => {
                        return Err("the document declares entities, which are never expanded".into());
                    }
                    Event::Eof if self.depth > 0 => return Err("the XML is cut short".into()),
                    Event::Eof => return Ok(None),
                    _ => continue,
                };
            return Ok(Some(piece));
        }
    }
}

fn element(start: &BytesStart, line: u64) -> Result<Element, quick_xml::Error> {
    let mut element = Element { name: start.local_name().into_inner().into(), line, ..Element::default() };
    // Looking for a repeated attribute would cost their square.
    for attribute in start.attributes().with_checks(false) {
        let attribute = attribute?;
        let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
        element.attributes.push((attribute.key.local_name().into_inner().into(), value.into_owned()));
    }
    Ok(element)
}
