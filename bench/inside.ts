import { CASES, type Job } from './cases';

if (process.env.THROWAWAY !== '1') throw new Error('this replaces /etc/init.d, and runs only inside a throwaway');
const job = JSON.parse(process.argv[2] ?? '') as Job;
console.log(JSON.stringify(CASES[job.test](job)));
process.exit(0);
