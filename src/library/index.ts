export { VERSION as version } from '../model/version';
