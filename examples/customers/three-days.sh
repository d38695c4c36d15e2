#!/usr/bin/env bash
# Follows made-up customer records over three days: a junk key, a merge, a split and an erasure.
# It needs `spinney` on the PATH.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

# Writes a day's ids, which carry on those of the day before, and shows what changed.
# It overwrites nothing that it reads, so it is safe to run again.
carry_ids() {
  spinney tag crm "$2" >/dev/null
  spinney export crm components --at "$2" --previous "ids-$1.csv" --changes "changes-$2.csv" -o "ids-$2.csv" --quiet
  cat "changes-$2.csv"
}

cat >monday.csv <<END
customer,email,phone
1,ann@example.org,555-0101
2,ann@example.org,000-0000
3,a.ng@example.com,555-0102
4,bo@example.org,555-0103
5,bo@example.org,000-0000
6,cy@example.org,555-0103
7,cy@example.org,000-0000
8,di@example.org,000-0000
END
echo "Monday. The phone 000-0000 is junk, and holds strangers together:"
spinney export monday.csv weak-points --id customer --key email --key phone --quiet | sed -n 1,2p
echo "Without the keys that more than three records have, the clusters are:"
spinney ingest crm monday.csv --id customer --key email --key phone --max-group 3 --quiet >/dev/null
spinney export crm components | tee ids-monday.csv

cat >tuesday.csv <<END
customer,email,phone
9,a.ng@example.com,555-0101
10,ed@example.org,000-0000
END
echo "Tuesday. A new record merges two clusters, and the junk key stays out:"
spinney replay crm tuesday.csv --op insert --quiet >/dev/null
carry_ids monday tuesday
echo "Why 2 and 3 are one customer:"
spinney query crm path 2 3

cat >wrong.csv <<END
customer,phone
6,555-0103
END
echo 8 >forget.txt
echo "Wednesday. A wrong phone is taken away, which splits a cluster, and record 8 is erased:"
spinney replay crm wrong.csv --op delete --quiet >/dev/null
spinney replay crm forget.txt --op remove-vertices --quiet >/dev/null
spinney tag crm tuesday --delete >/dev/null
spinney compact crm --keep 1 --quiet >/dev/null
carry_ids tuesday wednesday
echo "Files of the store that still hold di@example.org: $(grep -rlF di@example.org crm | wc -l)"
echo "The rows to drop:"
spinney export crm duplicates
