#!/usr/bin/env bash
# Follows made-up customer records over three days: a junk key, a merge, a split and an erasure.
# It needs `spinney` on the PATH.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

# Brings warehouse.csv, a table of customers and ids, up to the newest version from the changes alone.
fed=0
feed_warehouse() {
  local newest
  newest=$(spinney info crm | awk '$1 == "version" { print $2 }')
  spinney changes crm ids --since "$fed" --at "$newest" | tee changes.csv
  awk -F, 'FNR == 1 { next } NR == FNR { id[$1] = $2; next } { id[$3] = $5 }
    END { for (customer in id) if (id[customer] != "") print customer "," id[customer] }' warehouse.csv changes.csv |
    sort -n | cat <(echo vertex,id) - >next.csv
  mv next.csv warehouse.csv
  fed=$newest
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
echo "Without the keys that more than three records have, the customers and their ids are:"
spinney ingest crm monday.csv --id customer --key email --key phone --max-group 3 --ids --quiet >/dev/null
spinney export crm ids | tee warehouse.csv

cat >tuesday.csv <<END
customer,email,phone
9,a.ng@example.com,555-0101
10,ed@example.org,000-0000
END
echo "Tuesday. A new record merges two clusters, and the junk key stays out:"
spinney replay crm tuesday.csv --op insert --quiet >/dev/null
feed_warehouse
echo "The retired id 2 now leads to the customer whose first record is $(spinney query crm find 2)."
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
feed_warehouse
spinney compact crm --keep 1 --quiet >/dev/null
spinney export crm ids | cmp - warehouse.csv
echo "The warehouse has the same ids as the store."
echo "Files of the store that still hold di@example.org: $(grep -rlF di@example.org crm | wc -l)"
echo "The rows to drop:"
spinney export crm duplicates
