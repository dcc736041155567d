# rc-status calls a service needed or wanted even while its dependent is stopped, but not one of two running providers.
traced lib; traced extra; traced used; traced syslog 'provide logger'
traced cable 'provide net'; traced radio 'provide net'
traced app 'need lib net logger; want extra; use used'
quietly openrc default
for name in lib extra used syslog cable radio; do quietly rc-service $name start; done
show rc-status
