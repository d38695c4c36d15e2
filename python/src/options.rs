//! The dataclasses of `spinney/_types.py`, and their translation into the engine's options.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use spinney::{Input, Op, Options};

use crate::call::{Listener, NotFoundAs, exception};
use crate::frame::{PythonFrame, Raised};

/// A keyword's text, if it is given, as the engine's type.
pub fn parse<T: FromStr<Err = spinney::Error>>(text: Option<String>) -> PyResult<Option<T>> {
    let value = text.as_deref().map(str::parse).transpose();
    value.map_err(|error| exception(error, NotFoundAs::File))
}

#[derive(FromPyObject)]
pub struct Resources {
    memory: Option<u64>,
    threads: Option<usize>,
    temp_dir: Option<PathBuf>,
    bcc: bool,
    strict: bool,
}

impl Resources {
    pub fn into_engine(self, listener: &Arc<Listener>) -> Options {
        let mut options = Options::default()
            .no_bcc(!self.bcc)
            .strict(self.strict)
            .observer(listener.clone());
        options.memory = self.memory;
        options.threads = self.threads;
        options.temp_dir = self.temp_dir;
        options
    }
}

#[derive(FromPyObject)]
pub struct ReadOptions {
    source: Option<String>,
    target: Option<String>,
    weight: Option<String>,
    unweighted: bool,
    format: Option<String>,
    header: Option<bool>,
    skip_rows: u64,
    separator: Option<String>,
    decimal_comma: bool,
    encoding: Option<String>,
    null: Vec<String>,
    skip_bad_rows: bool,
    names: Option<String>,
    id: Option<String>,
    keys: Vec<String>,
    max_group: Option<u32>,
}

impl ReadOptions {
    pub fn into_engine(self) -> PyResult<spinney::ReadOptions> {
        let mut read = spinney::ReadOptions::default();
        read.format = parse(self.format)?;
        read.names = parse(self.names)?;
        read.separator = self.separator.as_deref().map(separator).transpose()?;
        read.source = self.source;
        read.target = self.target;
        read.weight = self.weight;
        read.unweighted = self.unweighted;
        read.header = self.header;
        read.skip_rows = self.skip_rows;
        read.decimal_comma = self.decimal_comma;
        read.encoding = self.encoding;
        read.null = self.null;
        read.skip_bad_rows = self.skip_bad_rows;
        read.id = self.id;
        read.keys = self.keys;
        read.max_group = self.max_group;
        Ok(read)
    }
}

fn separator(text: &str) -> PyResult<u8> {
    match text.as_bytes() {
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err(PyValueError::new_err(
            "separator= is one ASCII character that is no quote or line end",
        )),
    }
}

/// Paths, or a frame.
#[derive(FromPyObject)]
pub enum Data {
    Files(Vec<PathBuf>),
    Frame(Py<PyAny>),
}

impl Data {
    pub fn into_input(self, raised: &Raised) -> Input<'static> {
        match self {
            Data::Files(paths) => Input::files(paths),
            Data::Frame(frame) => Input::frame(PythonFrame::new(frame, raised)),
        }
    }
}

#[derive(FromPyObject)]
pub struct VertexList {
    pub data: Data,
    pub columns: Option<String>,
}

#[derive(FromPyObject)]
pub struct GraphInput {
    pub data: Data,
    pub read: ReadOptions,
    pub resources: Resources,
    pub maximum: bool,
    pub parallel: bool,
    pub vertices: Option<VertexList>,
}

#[derive(FromPyObject)]
pub struct ReplayOptions {
    read: ReadOptions,
    op: Option<String>,
    batch_size: usize,
    again: bool,
    bcc_each_batch: bool,
    time: Option<String>,
    every: Option<String>,
    window: Option<String>,
}

impl ReplayOptions {
    pub fn into_engine(self) -> PyResult<spinney::ReplayOptions> {
        let mut how = spinney::ReplayOptions::default()
            .read(self.read.into_engine()?)
            .batch_size(self.batch_size)
            .again(self.again)
            .bcc_each_batch(self.bcc_each_batch);
        how.op = self.op.as_deref().map(op).transpose()?;
        how.read.time = self.time;
        how.every = parse(self.every)?;
        how.window = parse(self.window)?;
        Ok(how)
    }
}

fn op(text: &str) -> PyResult<Op> {
    match text {
        "insert" => Ok(Op::Insert),
        "delete" => Ok(Op::Delete),
        "add-vertices" => Ok(Op::AddVertices),
        "remove-vertices" => Ok(Op::RemoveVertices),
        _ => Err(PyValueError::new_err(
            "op is 'insert', 'delete', 'add-vertices' or 'remove-vertices'",
        )),
    }
}
