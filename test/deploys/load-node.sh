# A Node server is rolled twenty times under load, as one copy and as four, past a broken release. No request fails.
# needs: curl wrk
. "${BASH_SOURCE[0]%/*}/site.sh"
roll_often node 1
roll_often node 4
