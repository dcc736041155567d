# A dependent that will not stop, and a restart that cannot start again.
traced db; traced app 'need db'
quietly openrc default; quietly rc-service app start; trace
touch /t/fail-stop-app
show rc-service db stop; trace
code rc-service db restart; trace; states db app
rm /t/fail-stop-app; touch /t/fail-start-db
code rc-service db restart; trace; states db app
rm /t/fail-start-db
code rc-service db start; trace; states db app
