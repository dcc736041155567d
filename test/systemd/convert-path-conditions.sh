# needs: mountpoint
# The conditions on a path for which test(1) has no operator still keep a converted unit from running.
converted() {
  local name=$1
  shift
  printf '%s\n' '[Unit]' "$@" '[Service]' Type=oneshot ExecStart=/bin/true >"/t/$name.service"
  unitrc convert "/t/$name.service" 2>/dev/null | file "/etc/init.d/$name"
}
try() {
  for name; do
    if quietly rc-service "$name" restart; then echo "$name: ok"; else echo "$name: fails"; fi
  done
}
mkdir '/t/my zones'
converted glob 'ConditionPathExistsGlob=/t/my zones/*.zone'
converted full 'AssertDirectoryNotEmpty=/t/my zones'
converted empty 'ConditionDirectoryNotEmpty=!/t/my zones'
converted either 'ConditionPathExists=|/t/none' 'ConditionPathExistsGlob=|/t/*/a.*'
converted mounted ConditionPathIsMountPoint=/run
converted unmounted ConditionPathIsMountPoint=/t

echo '# nothing there'; try glob full empty either mounted unmounted
echo '# a hidden file'; touch '/t/my zones/.keep'; try glob full empty either
echo '# a zone'; touch '/t/my zones/'{a,b}.zone; try glob full empty either
