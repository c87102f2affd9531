import { token } from './api.js';
import { h } from './dom.js';

/**
 * Asks for the token. If one is held already, it was just refused.
 * @param {() => void} proceed
 */
export function signInView(proceed) {
  /** @param {Event} event */
  function submit(event) {
    event.preventDefault();
    token.set(String(new FormData(/** @type {HTMLFormElement} */ (event.currentTarget)).get('token')).trim());
    proceed();
  }
  return h('form', { class: 'sign-in card', onsubmit: submit },
    h('h1', {}, 'Sign in'),
    h('p', { class: 'muted' },
      'Enter the token from the coordinator’s ', h('code', {}, '--token-file'), '. Only this tab keeps it.'),
    h('label', {}, 'Token',
      h('input', { name: 'token', type: 'password', required: true, autocomplete: 'current-password' })),
    token.get() && h('p', { class: 'notice bad', role: 'alert' }, 'That token was not accepted.'),
    h('button', { class: 'primary' }, 'Sign in'));
}
