/** Node trusts only the authorities that it was built with. A health check trusts what the machine does too. */
import type { SecureContext } from 'node:tls';
import type { Environment } from '../model/launch';
import { ifPermitted, listFolder, readOptional, stampOf } from '../system/files';

const BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];
const FOLDERS = ['/etc/ssl/certs', '/etc/pki/tls/certs'];
/** How OpenSSL names the trusted certificates in a folder. Other files there may be anyone's. */
const HASHED_NAME = /^[\da-f]{8}\.\d+$/;
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

const FILE_VARIABLES = ['SSL_CERT_FILE', 'CURL_CA_BUNDLE', 'NODE_EXTRA_CA_CERTS'];

/** Those of a service's variables that add authorities. */
export function trustVariablesOf(env: Environment): Environment {
  return Object.fromEntries(Object.entries(env).filter(([name]) => [...FILE_VARIABLES, 'SSL_CERT_DIR'].includes(name)));
}

/** Parsing them all is slow, so the result is kept until a file changes. */
const contexts = new Map<string, { stamps: string; context: SecureContext }>();

export async function trustedAuthorities(env: Environment): Promise<SecureContext> {
  const { createSecureContext, rootCertificates } = await import('node:tls');
  const bundles = [...BUNDLES, ...FILE_VARIABLES.flatMap((name) => env[name] || [])];
  const folders = [...FOLDERS, ...(env.SSL_CERT_DIR?.match(/[^:]+/g) ?? [])];
  const paths = [...bundles, ...folders];
  const stamps = paths.map(stampOf).join();
  const known = contexts.get(paths.join());
  if (known?.stamps === stamps) return known.context;

  const hashed = folders.flatMap((folder) =>
    (ifPermitted(folder, listFolder) ?? []).flatMap((name) => (HASHED_NAME.test(name) ? `${folder}/${name}` : [])),
  );
  const found = [...bundles, ...hashed].flatMap((path) => ifPermitted(path, readOptional)?.match(CERTIFICATE) ?? []);
  const options = { ca: [...new Set([...rootCertificates, ...found])], allowPartialTrustChain: true };
  const context = createSecureContext(options);
  contexts.set(paths.join(), { stamps, context });
  return context;
}
