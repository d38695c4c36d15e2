//! The few weak points that cut off the most, for the report and the server's page.

use std::cmp::Reverse;

use spinney_kernels::biconnectivity::weak_points::WeakPoint;

/// The weak points that cut off the most load, or else the most vertices, of those that it has been offered.
pub struct WorstPoints {
    /// Each with the load that it cuts off, the worst first.
    pub points: Vec<(WeakPoint, i128)>,
    most: usize,
}

impl WorstPoints {
    /// An empty list that keeps up to `most` points.
    pub fn new(most: usize) -> WorstPoints {
        WorstPoints {
            points: Vec::new(),
            most,
        }
    }

    pub fn offer(&mut self, point: WeakPoint, load: i128) {
        let order = |&(point, load): &(WeakPoint, i128)| {
            let is_bridge = point.other.is_some();
            (Reverse((load, point.cut_off)), is_bridge, point.vertex)
        };
        let place = (self.points).partition_point(|other| order(other) < order(&(point, load)));
        self.points.insert(place, (point, load));
        self.points.truncate(self.most);
    }
}
