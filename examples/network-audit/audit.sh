#!/usr/bin/env bash
# Audits a network for single points of failure, then follows it through a log of outages.
# It needs `spinney` on the PATH. Weights are kilometres of fibre, and the mast has a double circuit.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

spinney ingest net "$here/links.csv" --parallel --quiet >/dev/null
echo "Links with no backup:"
spinney export net bridges
echo "Sites that others depend on:"
spinney export net cut-vertices
supply=(--sources "$here/exchanges.txt" --load "$here/homes.csv" --quiet)
echo "The worst single failures, by the homes that lose their way to an exchange:"
spinney export net weak-points "${supply[@]}" | tee worst.csv | sed -n 1,6p
echo "The lines among them, under their own ids:"
spinney annotate net "$here/links.csv" --quiet >lines.csv
awk -F, 'NR == FNR { if ($6 == "true") line[$1, $2] = line[$2, $1] = $4; next } ($1, $2) in line { print line[$1, $2] "," $0 }' \
  lines.csv worst.csv
echo "What each planned case would cut off:"
spinney export net outages --cases "$here/storms.csv" "${supply[@]}"
echo "Any two of these lines would cut the alder ring:"
spinney export net cut-pairs | grep ',0$'
echo "If the site core-e were closed, the worst would be:"
echo "-v core-e" | spinney export net weak-points --with - "${supply[@]}" | sed -n 1,4p

# A watcher names each link that loses its backup, as soon as the version is committed. Without --at it would never end.
spinney changes net bridges --follow --at 3 | while IFS=, read -r version event source target; do
  if [ "$event" = new ]; then echo "ALERT in version $version: $source to $target has no backup"; fi
done &
spinney replay net "$here/outages.log" --bcc-each-batch --quiet >/dev/null
wait $!
spinney tag net storm --at 2 >/dev/null
echo "Each step of the log:"
spinney history net
echo "The sites that lost their way to an exchange, and got it back:"
spinney changes net unsupplied --sources "$here/exchanges.txt" --quiet
echo "What the repairs changed:"
spinney diff net storm 3 edges
echo "Could the mill reach the core in the storm, and can it now lose any one site on the way?"
spinney query net connected mill core-s --at storm
spinney query net biconnected mill core-s
