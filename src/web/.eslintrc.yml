root: true
extends: eslint:recommended
env: { browser: true, es6: true }
# The newest syntax that the distributions' eslint reads.
parserOptions: { ecmaVersion: 2019, sourceType: module }
rules:
  curly: error
  eqeqeq: error
  indent: [error, 4]
  max-len: [error, 120]
  max-lines-per-function: [error, 70]
  no-eval: error
  no-implied-eval: error
  no-new-func: error
  no-shadow: error
  no-var: error
  prefer-const: error
  quotes: [error, double]
  semi: error
  no-restricted-syntax:
    - error
    - selector: Identifier[name=/^(innerHTML|outerHTML|insertAdjacentHTML|DOMParser)$/]
      message: A stranger's text must never become markup. Use element() or setText().
