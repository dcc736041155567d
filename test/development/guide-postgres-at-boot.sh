# The examples of docs/guides/from-process-managers.md: postgres comes up at boot, and stops with a client connected.
# needs: pg_ctlcluster psql
guide=${BASH_SOURCE[0]%/*}/../../docs/guides/from-process-managers.md
example() { awk -v wanted="$1" '/^```/ { inside = /yaml/ && ++count == wanted; next } inside' "$guide"; }
programs=$(printf '%s\n' /usr/lib/postgresql/*/bin | tail -n 1)
useradd -m dev; mkdir /home/dev/shop; cd /home/dev/shop || exit
example 1 >unitrc.yaml
echo 'CREATE TABLE IF NOT EXISTS orders (id int); INSERT INTO orders VALUES (1);' >schema.sql
chown -R dev: /home/dev
example 2 | sed "s|PATH: |&$programs:|" | file /etc/init.d/shop
enable default shop
ask() { psql -h 127.0.0.1 -U dev -Atc "$1" postgres; }

quietly openrc default
echo "orders: $(ask 'SELECT count(*) FROM orders')"
echo "its owner sees: $(su dev -c 'unitrc status' 2>/dev/null | awk 'NR > 1 { print $1, $2 }' | xargs)"
sleep 300 | psql -h 127.0.0.1 -U dev postgres >/dev/null 2>&1 &
eventually "[ \$(ask \"SELECT count(*) FROM pg_stat_activity WHERE application_name = 'psql'\") = 2 ]"
verdict timeout 20 openrc shutdown
running postgres
"$programs/pg_controldata" data | sed -n 's/^Database cluster state: *//p'
