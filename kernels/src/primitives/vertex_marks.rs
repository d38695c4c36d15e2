//! A number for each vertex, nearly all of them zero, kept from batch to batch.

use hashbrown::HashMap;
use spinney_base::Array;
use spinney_base::array::prefetch;

/// Up to this many vertices have a cell each. More would miss the cache as a hash table does, and
/// their memory would follow the graph.
const MOST_IN_ARRAY: u32 = 1 << 22;

/// Marks that start as zero.
#[derive(Default)]
pub struct VertexMarks {
    vertices: u32,
    /// Empty if the marks are in `table`.
    cells: Array<u32>,
    table: HashMap<u32, u32>,
}

impl VertexMarks {
    /// The memory that the cells for so many vertices take.
    pub fn bytes(vertices: u32) -> u64 {
        if vertices <= MOST_IN_ARRAY {
            5 * u64::from(vertices)
        } else {
            0
        }
    }

    /// Makes room for so many vertices. Every mark must be zero.
    pub(crate) fn cover(&mut self, vertices: u32) {
        self.vertices = vertices;
        if vertices > MOST_IN_ARRAY {
            self.cells = Array::default();
        } else if self.cells.len() < vertices as usize {
            self.cells = Array::zeroed(vertices as usize * 5 / 4);
        }
    }

    /// A vertex's mark, if the vertex exists.
    #[inline]
    pub(crate) fn get_mut(&mut self, v: u32) -> Option<&mut u32> {
        if !self.cells.is_empty() {
            return self.cells.get_mut(v as usize);
        }
        (v < self.vertices).then(|| self.table.entry(v).or_default())
    }

    /// Starts loading a mark that will be needed soon.
    #[inline]
    pub(crate) fn prefetch(&self, v: u32) {
        prefetch(&self.cells, v as usize);
    }

    /// Makes every mark zero, given the vertices whose marks are not.
    pub(crate) fn clear(&mut self, marked: impl Iterator<Item = u32>) {
        self.table = HashMap::new();
        if !self.cells.is_empty() {
            for v in marked {
                self.cells[v as usize] = 0;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_last_until_they_are_cleared_in_either_form() {
        let mut marks = VertexMarks::default();
        for vertices in [10, MOST_IN_ARRAY + 1] {
            marks.cover(vertices);
            *marks.get_mut(vertices - 1).unwrap() = 7;
            assert_eq!(marks.get_mut(vertices - 1), Some(&mut 7));
            assert_eq!(marks.get_mut(2 * vertices), None);
            marks.clear([vertices - 1].into_iter());
            assert_eq!(marks.get_mut(vertices - 1), Some(&mut 0));
        }
    }
}
