/** The benchmark's part in a throwaway: runs one job, and prints its samples as a line of JSON. */
import { CASES, type Job } from './cases';
import { awaitTurn } from './turns';

if (process.env.THROWAWAY !== '1') throw new Error('this replaces /etc/init.d, and runs only inside a throwaway');
const job = JSON.parse(process.argv[2] ?? '') as Job;
awaitTurn();
console.log(JSON.stringify(CASES[job.test](job)));
process.exit(0);
