//! Erases the names of vertices that no version has any more.
//!
//! A vertex keeps its index throughout its generation, so its name gives way to a *filler* that keeps the tables in
//! order and distinct. A filler is made from the surviving names alone, and so tells nothing of the
//! name that it replaces. Its vertex stays removed, so no question finds it.
//!
//! | Name | Filler |
//! | --- | --- |
//! | An integer of the base | The nearest free integer after the name before it |
//! | Text of the base | The surviving text before it, a NUL, and its entry |
//! | An added name | A NUL and its entry |
//!
//! No user's name holds a NUL. One may equal an integer filler, and then takes that vertex.

use std::sync::Arc;

use spinney_base::{Name, Result};

use super::bundle::BundleSize;
use super::name_file::NameFile;
use super::vertex_names::VertexNames;
use crate::encoding::hash_text;
use crate::folder::Folder;
use crate::metadata::{FileRef, SealedKind};
use crate::name_sort::{NameClass, SortedNames, SortedNamesWriter};
use crate::scratch::Scratch;

/// A NUL and an index, in seven bytes that sort as the index does. The sort of names reads eight
/// bytes at a time and stops at a NUL, so it needs them to be fewer.
fn filler_suffix(v: u32) -> String {
    let digit = |place: u32| char::from(b'0' + (v >> (6 * place) & 63) as u8);
    std::iter::once('\0')
        .chain((0..6).rev().map(digit))
        .collect()
}

fn integer_of(name: Name<'_>) -> Option<i128> {
    match name {
        Name::Negative(value) => Some(value.into()),
        Name::Natural(value) => Some(value.into()),
        Name::Text(_) => None,
    }
}

fn name_of(integer: i128) -> Name<'static> {
    match u64::try_from(integer) {
        Ok(natural) => Name::Natural(natural),
        Err(_) => Name::Negative(integer as i64),
    }
}

/// Writes the base names again, with fillers.
struct BaseRewriter<'a, F> {
    names: &'a VertexNames,
    is_erased: F,
    out: SortedNamesWriter,
    /// The class of the names in hand.
    class: NameClass,
    /// The last integer written in that class.
    last_integer: Option<i128>,
    /// The erased integers that come before any survivor of their class, and wait for one.
    leading: u64,
    last_text: String,
}

impl<F: Fn(u32) -> bool> BaseRewriter<'_, F> {
    /// The next integer in one direction that no added vertex keeps as its name. There is one short
    /// of the next survivor, since the erased names themselves were such.
    fn next_free(&self, mut integer: i128, step: i128) -> Result<i128> {
        loop {
            integer += step;
            let added =
                name_of(integer).with_text(|text| self.names.find_added(text, hash_text(text)))?;
            if added.is_none_or(&self.is_erased) {
                return Ok(integer);
            }
        }
    }

    fn push_integer(&mut self, integer: i128) -> Result<()> {
        self.last_integer = Some(integer);
        self.out.push(name_of(integer))
    }

    /// Writes the leading fillers: just below the first survivor, or with none beside zero.
    fn push_leading(&mut self, survivor: Option<i128>) -> Result<()> {
        let count = std::mem::take(&mut self.leading);
        let end = survivor.or((self.class == NameClass::Negative).then_some(0));
        let mut integer = -1;
        if let Some(end) = end {
            integer = (0..count).try_fold(end, |above, _| self.next_free(above, -1))? - 1;
        }
        for _ in 0..count {
            integer = self.next_free(integer, 1)?;
            self.push_integer(integer)?;
        }
        Ok(())
    }

    fn push(&mut self, entry: u32, name: Name<'_>) -> Result<()> {
        if NameClass::of(name) != self.class {
            self.push_leading(None)?;
            self.class = NameClass::of(name);
            self.last_integer = None;
        }
        match (
            integer_of(name),
            (self.is_erased)(self.names.vertex(entry)?),
        ) {
            (Some(integer), false) => {
                self.push_leading(Some(integer))?;
                self.push_integer(integer)
            }
            (Some(_), true) => match self.last_integer {
                Some(last) => self.push_integer(self.next_free(last, 1)?),
                None => {
                    self.leading += 1;
                    Ok(())
                }
            },
            (None, false) => {
                name.with_text(|text| text.clone_into(&mut self.last_text));
                self.out.push(name)
            }
            (None, true) => {
                let filler = self.last_text.clone() + &filler_suffix(entry);
                self.out.push(Name::Text(&filler))
            }
        }
    }

    fn finish(mut self) -> Result<SortedNames> {
        self.push_leading(None)?;
        self.out.finish()
    }
}

impl VertexNames {
    /// Writes all the names again without those of some vertices, and goes on from the new files.
    /// Returns the file of added names, if there is one. Earlier fillers must be among the erased.
    pub fn erase(
        &mut self,
        folder: &Folder,
        scratch: &Scratch,
        is_erased: impl Fn(u32) -> bool,
    ) -> Result<Option<FileRef>> {
        let mut rewriter = BaseRewriter {
            names: self,
            is_erased: &is_erased,
            out: SortedNamesWriter::new(scratch),
            class: NameClass::Negative,
            last_integer: None,
            leading: 0,
            last_text: String::new(),
        };
        let mut entries = 0..;
        for bundle in self.bundles(0..self.sorted().into(), BundleSize::within(scratch)) {
            for (name, entry) in bundle?.iter().zip(&mut entries) {
                rewriter.push(entry, name)?;
            }
        }
        let base = NameFile::write_sorted(folder, scratch, &rewriter.finish()?)?;

        let mut added: Option<Arc<NameFile>> = None;
        if self.count() > self.sorted() {
            let file = folder.create_sealed(SealedKind::Names)?;
            let filler = |v: u32| is_erased(v).then(|| filler_suffix(v));
            added = Some(self.write_added(file, scratch, self.sorted(), filler)?);
        }
        let identity = added.as_ref().map(|added| added.identity());
        self.reopen(base, added);
        Ok(identity)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scratch::tiny_scratch;

    fn names_of(folder: &Folder, base: &[&str], added: &[&str]) -> VertexNames {
        let scratch = tiny_scratch(1000);
        let mut sorted = SortedNamesWriter::new(&scratch);
        for name in base {
            sorted.push(Name::new(name)).unwrap();
        }
        let file = NameFile::write_sorted(folder, &scratch, &sorted.finish().unwrap()).unwrap();
        let mut names = VertexNames::new(file, None, base.len() as u32);
        for name in added {
            names.extend(&[name]);
        }
        names
    }

    fn all(names: &VertexNames) -> Vec<String> {
        let name = |v| names.name(v).unwrap().to_string();
        (0..names.count()).map(name).collect()
    }

    #[test]
    fn any_names_can_be_erased_and_the_rest_are_found_as_before() {
        let folder = Folder::on_os_disk(&std::env::temp_dir()).transient();
        let scratch = tiny_scratch(1000);
        let base = [
            "-9",
            "-3",
            "-1",
            "0",
            "2",
            "5",
            "18446744073709551615",
            "a",
            "ab",
            "b",
        ];
        let added = ["1", "-2", "aa", "3"];
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut names = names_of(&folder, &base, &added);
            let mut erased = 0;
            for _ in 0..2 {
                erased |= rng.u32(..);
                names
                    .erase(&folder, &scratch, |v| erased >> v & 1 == 1)
                    .unwrap();
                names.check(&scratch).unwrap();
                for (name, v) in base.iter().chain(&added).zip(0..) {
                    let found = names.find(Name::new(name)).unwrap();
                    let survivor = found.filter(|found| erased >> found & 1 == 0);
                    assert_eq!(survivor, (erased >> v & 1 == 0).then_some(v));
                }
            }
        }
    }

    #[test]
    fn fillers_do_not_depend_on_the_erased_names() {
        let folder = Folder::on_os_disk(&std::env::temp_dir()).transient();
        let erased = |base: &[&str], added: &str| {
            let mut names = names_of(&folder, base, &[added]);
            names
                .erase(&folder, &tiny_scratch(1000), |v| v != 1 && v != 3)
                .unwrap();
            all(&names)
        };
        assert_eq!(
            erased(&["17", "500", "777", "ann", "bo"], "501"),
            erased(&["3", "500", "90210", "ann", "zed"], "cy")
        );
    }
}
