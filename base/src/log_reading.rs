//! What a log's rows are taken to mean. A store keeps this with the log's position, since the same
//! bytes that are read in another way are other updates.

/// The choices that turn a log's rows into updates. Stores hold these values, so the same choices must
/// give the same ones in every release.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LogReading {
    /// The `--op` that every row gets, or else the kind of log whose rows say what to do.
    pub action: String,
    /// A hash of which columns hold the names, the keys, the operation and the time.
    pub columns: u64,
    /// The column of weights, from 0.
    pub weight: Option<u64>,
}

impl LogReading {
    /// Whether both take the same columns. One of them may have no weights: a log can gain those as it
    /// grows, and a store without weights asks for them to be left out once it meets the first.
    pub fn has_columns_of(&self, other: &LogReading) -> bool {
        let weights = self.weight.zip(other.weight);
        self.columns == other.columns && weights.is_none_or(|(own, others)| own == others)
    }
}
