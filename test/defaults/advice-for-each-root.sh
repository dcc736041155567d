# A command that a message advises reaches the services that the message is about, from where the user stands.
traced web; quietly rc-service web start
mkdir '/t/my shop'; cd '/t/my shop' || exit
echo 'services: { web: { command: /t/napd 99 } }' >unitrc.yaml
advice() { "$@" 2>&1 | grep -oE '"[^"]*(unitrc|rc-update) [^"]*"'; }
advice unitrc up -d
advice unitrc mask web
advice unitrc --system mask web
advice rc-service web restart
RC_ROOT=$PWD advice rc-service web restart
cd / || exit
RC_ROOT='/t/my shop' advice unitrc restart web
advice unitrc mask web
mkdir -p '/t/my shop/runlevels/default'; ln -s ../../init.d/gone '/t/my shop/runlevels/default/gone'
(cd '/t/my shop' && unitrc lint 2>&1 | grep -o 'RC_ROOT.*')
export HOME=/t/home XDG_RUNTIME_DIR=/t/run; mkdir -p /t/run
file /t/home/.config/rc/init.d/web </etc/init.d/web
quietly unitrc --user start web
advice unitrc --user mask web
quietly unitrc down '/t/my shop'
