//! A program's chunks of plain columns, whose positions fix their meaning.

use arrow_array::ArrayRef;

use super::frame::{Frame, FrameError};
use super::reader::TableShape;
use crate::values::Values;

/// Chunks, or why there are no more.
pub type FixedChunks<'a> = Box<dyn Iterator<Item = Result<Vec<Values>, String>> + Send + 'a>;

/// Fixed chunks as a frame, which is as wide as the first of them.
pub struct FixedFrame<'a> {
    chunks: FixedChunks<'a>,
    first: Option<Vec<Values>>,
    width: usize,
}

impl<'a> FixedFrame<'a> {
    pub fn new(chunks: FixedChunks<'a>) -> Self {
        FixedFrame {
            chunks: Box::new(chunks.fuse()),
            first: None,
            width: 0,
        }
    }
}

impl Frame for FixedFrame<'_> {
    fn shape(&mut self) -> Result<TableShape, FrameError> {
        self.first = self.chunks.next().transpose()?;
        self.width = self.first.as_ref().map_or(0, Vec::len);
        Ok(TableShape {
            width: self.width,
            is_empty: self.first.is_none(),
            ..TableShape::default()
        })
    }

    fn sample(&mut self, _column: usize, _rows: usize) -> Vec<ArrayRef> {
        Vec::new()
    }

    fn next_chunk(&mut self, columns: &[usize]) -> Result<Option<Vec<ArrayRef>>, FrameError> {
        let next = self.first.take().map(Ok).or_else(|| self.chunks.next());
        let Some(mut chunk) = next.transpose()? else {
            return Ok(None);
        };
        if !(1..=3).contains(&chunk.len()) {
            return Err("a chunk must have one to three columns of one length".into());
        }
        if chunk.len() > 1 {
            // A first chunk of vertices stands for edges with no weights.
            if chunk.len() != self.width.max(2) {
                return Err("some chunks have weights and some have none".into());
            }
            let take = |&at: &usize| std::mem::replace(&mut chunk[at], Values::Signed(Vec::new()));
            chunk = columns.iter().map(take).collect();
        }
        let arrays = chunk.into_iter().map(Values::into_array);
        Ok(Some(arrays.collect::<Result<_, _>>()?))
    }
}
