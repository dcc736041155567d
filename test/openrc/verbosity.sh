# One --quiet leaves errors, two leave only the script's own output, --verbose adds veinfo.
script app <<'END'
extra_commands=talk
talk() { einfo info; veinfo detail; ewarn warning; eerror error; ebegin Working; eend 0; echo plain; }
start() { :; }
END
quietly openrc default
show rc-service app talk
show rc-service --verbose app talk
show rc-service --quiet app talk
show /etc/init.d/app -q -q talk
show env EINFO_VERBOSE=yes rc-service app talk
quietly rc-service app start; show rc-service --quiet app start
