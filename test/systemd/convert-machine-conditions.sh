# ConditionCapability asks the caller's bounding set, and ConditionACPower the power supplies.
unit() {
  printf '[Unit]\n%s\n[Service]\nType=oneshot\nCapabilityBoundingSet=\nExecStart=/bin/true\n' "$2" >"/t/$1.service"
  unitrc convert "/t/$1.service" 2>/dev/null | sed 's,/sys/class/power_supply,/t/supplies,' | file "/etc/init.d/$1"
}
try() { verdict "$@" restart; }
unit has ConditionCapability=CAP_CHOWN
unit lacks 'ConditionCapability=!CAP_CHOWN'
unit mains ConditionACPower=true
unit battery ConditionACPower=no
echo "with the capability"; try rc-service has; try rc-service lacks
echo "without"; try setpriv --bounding-set -chown rc-service has; try setpriv --bounding-set -chown rc-service lacks
supply() { mkdir -p "/t/supplies/$1"; echo "$3" >"/t/supplies/$1/$2"; }
supply mouse type Battery; supply mouse status Discharging; supply mouse scope Device
echo "a desktop"; try rc-service mains; try rc-service battery
supply BAT0 type Battery; supply BAT0 status Discharging; supply AC type Mains; supply AC online 0
echo "unplugged"; try rc-service mains; try rc-service battery
supply AC online 1
echo "plugged in"; try rc-service mains; try rc-service battery
