//! A column in memory, for unit tests of the stored structures.

use spinney_base::{Array, Result, StateColumn};

pub struct TestColumn {
    cells: Vec<u32>,
}

impl From<Array<u32>> for TestColumn {
    fn from(cells: Array<u32>) -> Self {
        TestColumn {
            cells: cells.to_vec(),
        }
    }
}

impl StateColumn for TestColumn {
    fn count(&self) -> u32 {
        self.cells.len() as u32
    }

    fn get(&self, index: u32) -> Result<u32> {
        Ok(self.cells[index as usize])
    }

    fn set(&mut self, index: u32, value: u32) -> Result<()> {
        self.cells[index as usize] = value;
        Ok(())
    }

    fn push(&mut self, value: u32) -> Result<u32> {
        self.cells.push(value);
        Ok(self.count() - 1)
    }

    fn fill(&self, start: usize, out: &mut [u32]) -> Result<()> {
        out.copy_from_slice(&self.cells[start..][..out.len()]);
        Ok(())
    }
}
