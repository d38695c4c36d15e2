#!/usr/bin/env bash
# Links made-up customers and orders, follows their changes, and puts the answers back into the rows.
# It needs `spinney` on the PATH.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cp "$(dirname "$0")"/{crm.csv,orders.csv,crm-events.jsonl,decisions.log} "$work"
cd "$work"

echo "Two tables become one store. The junk phone 000-0000 is on too many records to link them:"
spinney ingest people crm.csv --dataset crm --id customer --ids --max-group 2 --quiet \
  --unique login --key email=mail:lower --key phone=home:digits --key phone=mobile >/dev/null
spinney replay people orders.csv --op upsert --dataset shop --id order --key email=billing --key phone --quiet >/dev/null
spinney export people ids | tee warehouse.csv
echo "Bo and Cy share an address, but their logins keep them apart:"
spinney export people conflicts

echo "The customer table's change feed gives Ann's second record her phone, adds Flo and deletes Di:"
spinney replay people crm-events.jsonl --dataset crm --quiet >/dev/null
spinney changes people ids --since 1
echo "Why Ed and Flo are now one customer:"
spinney query people route crm/6 crm/7
echo "A steward parts them for good:"
spinney replay people decisions.log --quiet >/dev/null
spinney changes people ids --since 2

echo "The orders, with their customers:"
spinney annotate people orders.csv --dataset shop --quiet

# A warehouse needs only the feed: it sets each vertex's id to `after`, and an empty one deletes the row.
spinney changes people ids --since 1 |
  awk -F, 'FNR == 1 { next } NR == FNR { id[$1] = $2; next } { id[$3] = $5 }
    END { for (vertex in id) if (id[vertex] != "") print vertex "," id[vertex] }' warehouse.csv - |
  LC_ALL=C sort | cmp - <(spinney export people ids | tail -n +2)
echo "A table that applies the feed has the same ids as the store."

spinney compact people --keep 1 --quiet >/dev/null
echo "Files of the compacted store that still hold di@example.org: $(grep -rlF di@example.org people | wc -l)"
