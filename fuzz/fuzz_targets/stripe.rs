//! The stripe decoder. Checksums are all zero in a fuzzing build.
#![no_main]

use spinney_base::{WeightKind, Weighting};
use spinney_storage::metadata::ShardLayout;
use spinney_storage::shard::StripeDecoder;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [flags, stripe @ ..] = input else { return };
    let weighting = |at: u8| Weighting {
        kind: [WeightKind::Unit, WeightKind::Integer, WeightKind::Real]
            [usize::from(flags >> at) % 3],
        maximum: flags & 4 != 0,
    };
    let shape = ShardLayout {
        weighting: weighting(3),
        mirrored: flags & 1 != 0,
        tombstones: flags & 2 != 0,
    };
    let mut decoder = StripeDecoder::default();
    for _ in 0..2 {
        if decoder
            .append(
                &[stripe, &[0; 4]].concat(),
                u64::MAX << (flags % 64),
                shape,
                Some(weighting(5)),
            )
            .is_some()
        {
            let batch = decoder.batch();
            assert_eq!(batch.edges().count(), batch.len());
            assert!(batch.rank(1 << 40) <= batch.len());
            _ = shape.tombstones && decoder.is_tombstone(batch.len() - 1);
        }
    }
});
