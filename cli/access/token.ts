import { hashOf, newToken } from '../../central/api/access.ts';
import { quote, UserError } from '../../shared/errors.ts';
import { NAME_PATTERN, NAME_RULE } from '../../shared/protocol/topics.ts';
import { type OutputOptions, print, printJson } from '../support/output.ts';

export function token(name: string, { readOnly = false, json }: OutputOptions & { readOnly?: boolean }): void {
  if (!NAME_PATTERN.test(name)) throw new UserError(`the name ${NAME_RULE}, not ${quote(name)}`);
  const token = newToken();
  const sha256 = hashOf(token);
  if (json) printJson({ name, token, sha256, readOnly });
  else {
    print(
      'The token, which is shown only now:',
      '',
      `  ${token}`,
      '',
      "Add its hash to the coordinator's config, and restart the coordinator:",
      '',
      'http:',
      '  tokens:',
      `    - { name: "${name}", sha256: "${sha256}"${readOnly ? ', readOnly: true' : ''} }`,
    );
  }
}
