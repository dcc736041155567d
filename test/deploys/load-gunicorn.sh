# gunicorn is rolled twenty times under load, as one copy and as four, past a broken release. No request fails.
# needs: curl wrk gunicorn
. "${BASH_SOURCE[0]%/*}/site.sh"
roll_often gunicorn 1
roll_often gunicorn 4
