//! Lists the vertices of one component or cluster, and reads as little of the version as that takes.
//!
//! The forest leads only upwards. So a cluster is searched through the mirror if there is one, and else
//! picked out by a scan of the stored components. Many questions share an index instead.

use std::collections::HashSet;
use std::sync::atomic::Ordering::Relaxed;

use spinney_base::edge::{ends, key};
use spinney_base::{Name, Result, StateColumn};
use spinney_kernels::primitives::groups::StoredGroups;
use spinney_kernels::rooting::neighbours::Neighbours;
use spinney_storage::scratch::{Table, Values, sort};
use spinney_storage::state::PagedColumn;

use super::view::Snapshot;
use crate::external::ResolvedGroups;
use crate::external::columns::keep;
use crate::solve::mirrors::{BothCursors, BothDirections};

/// After this many scans, an index would have paid for itself.
const SCANS_PER_INDEX: u32 = 16;
/// A cluster is picked out of a component of up to this size by a climb from each vertex.
const MOST_CLIMBS: u32 = 4096;
/// The work allowed to a search beside one unit for each vertex, which is about what a scan takes.
const LEAST_SEARCH_WORK: u64 = 1 << 16;
/// The most vertices that a search may hold.
const MOST_REACHED: usize = 1 << 18;
/// The cells of a column that are read at a time.
const SCAN_CELLS: u64 = 1 << 16;

/// The vertices in the order of their groups.
pub struct MemberIndex {
    groups: PagedColumn,
    vertices: PagedColumn,
}

impl MemberIndex {
    fn of(&self, group: u32, size: u32) -> Result<Vec<u32>> {
        let mut low = 0;
        let mut high = StateColumn::count(&self.groups);
        while low < high {
            let middle = low.midpoint(high);
            if self.groups.get(middle)? < group {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        (low..low.saturating_add(size))
            .map(|place| self.vertices.get(place))
            .collect()
    }
}

/// Passes a column's cells to `each` with their indexes, until it returns false.
fn scan(column: &PagedColumn, mut each: impl FnMut(u32, u32) -> bool) -> Result<()> {
    let len = Table::count(column);
    let mut cells = Values::default();
    for start in (0..len).step_by(SCAN_CELLS as usize) {
        cells.clear();
        column.read(start..len.min(start + SCAN_CELLS), &mut cells)?;
        if !(start as u32..)
            .zip(&cells.items)
            .all(|(index, &cell)| each(index, cell))
        {
            break;
        }
    }
    Ok(())
}

/// The vertices that share a group with `v`.
fn scan_for_members(groups: &StoredGroups<PagedColumn>, v: u32) -> Result<Vec<u32>> {
    let own = groups.of(v)?;
    let size = groups.size(own)? as usize;
    // Members may still name a group that this one has taken.
    let mut merged = Vec::new();
    scan(&groups.columns().link, |group, link| {
        merged.extend((link != group).then_some(group));
        true
    })?;
    let mut aliases = vec![own];
    for group in merged {
        aliases.extend((groups.resolve(group)? == own).then_some(group));
    }
    aliases.sort_unstable();

    let mut members = Vec::new();
    scan(&groups.columns().member, |w, member| {
        if aliases.binary_search(&member.wrapping_sub(1)).is_ok() {
            members.push(w);
        }
        members.len() < size
    })?;
    Ok(members)
}

impl Snapshot {
    /// The names of the vertices in a vertex's component, in name order. Keys are left out.
    pub fn members(&self, v: &str) -> Result<Vec<String>> {
        let names = self.member_names(self.vertex(v)?)?;
        Ok(names.iter().map(Name::to_string).collect())
    }

    pub(super) fn member_names(&self, v: u32) -> Result<Vec<Name<'_>>> {
        let members = match self.nearby_members(v)? {
            Some(members) => members,
            None => self.members_by_group(v)?,
        };
        self.admit_list(members.len() as u64, "`components`")?;
        let mut names = Vec::new();
        for member in members {
            if !self.is_key(member)? {
                names.push(self.name(member)?);
            }
        }
        names.sort_unstable();
        Ok(names)
    }

    /// The vertices of `v`'s cluster, if it is quicker to find that alone than all of them.
    pub(super) fn nearby_members(&self, v: u32) -> Result<Option<Vec<u32>>> {
        let parts = self.parts();
        let whole = &self.whole_components()?.groups;
        let whole_size = whole.size(whole.of(v)?)?;
        if whole_size == 1 {
            return Ok(Some(vec![v]));
        }
        if parts.members.is_built() || self.is_restricted() && parts.components.is_built() {
            return Ok(None);
        }
        if self.has_mirror()? {
            return self.search_for_members(v);
        }
        if !self.is_restricted() || whole_size > MOST_CLIMBS || !self.may_scan() {
            return Ok(None);
        }
        let root = self.root_of(v)?;
        let mut members = Vec::new();
        for w in scan_for_members(whole, v)? {
            members.extend((self.root_of(w)? == root).then_some(w));
        }
        Ok(Some(members))
    }

    /// The top of a vertex's tree, in the forest of the edges that it sees.
    pub(super) fn root_of(&self, v: u32) -> Result<u32> {
        self.whole_forest()?.climb_within(v, self.limit(), |_| {})
    }

    fn may_scan(&self) -> bool {
        self.parts().scans_for_members.fetch_add(1, Relaxed) < SCANS_PER_INDEX
    }

    /// A breadth-first search, which gives up once a scan would have been quicker.
    fn search_for_members(&self, v: u32) -> Result<Option<Vec<u32>>> {
        let both = BothDirections {
            upward: self.whole_edges()?,
            downward: self.mirror()?,
            cursors: None,
        };
        let usual = LEAST_SEARCH_WORK + u64::from(self.vertices());
        let budget = self.context().tuning().search_budget.unwrap_or(usual);
        let mut cursors = BothCursors::default();
        let mut members = vec![v];
        let mut reached = HashSet::from([v]);
        let mut work = 0;
        let mut next = 0;
        while let Some(&from) = members.get(next) {
            work += both.row(&mut cursors, from, |batch| {
                for edge in batch.edges().filter(|edge| self.limit().admits(edge.cost)) {
                    members.extend(reached.insert(edge.v).then_some(edge.v));
                }
                Ok(members.len() <= MOST_REACHED)
            })?;
            if work > budget || members.len() > MOST_REACHED {
                return Ok(None);
            }
            next += 1;
        }
        Ok(Some(members))
    }

    fn members_by_group(&self, v: u32) -> Result<Vec<u32>> {
        let groups = &self.components()?.groups;
        let group = groups.of(v)?;
        self.admit_list(groups.size(group)?.into(), "`components`")?;
        if !self.parts().members.is_built() && self.may_scan() {
            return scan_for_members(groups, v);
        }
        self.member_index()?.of(group, groups.size(group)?)
    }

    pub(super) fn member_index(&self) -> Result<&MemberIndex> {
        let build = || {
            let components = self.components()?;
            let work = self.workspace("the members")?;
            work.phase("sorting members", || {
                let groups = ResolvedGroups::new(&work.scratch, &components.groups)?.groups()?;
                let pairs = groups.map(|v, group| Ok(key(group, v as u32)))?;
                let sorted = sort(&work.scratch, pairs)?;
                let columns = [
                    sorted.clone().map(|_, pair| Ok(ends(pair).0))?,
                    sorted.map(|_, pair| Ok(ends(pair).1))?,
                ];
                let [groups, vertices] = keep(columns, &self.stored().memory.columns)?;
                Ok(MemberIndex { groups, vertices })
            })
        };
        self.parts().members.get(|| self.context().run(build))
    }
}
