# Lint for the pages. Their types are JSDoc comments, which tsc checks.

# A Node.js from elsewhere does not look where the distribution keeps its modules.
NODE_MODULES := NODE_PATH=/usr/share/nodejs:/usr/lib/nodejs

.PHONY: lint-web
lint-scripts: lint-web
lint-web:
	@echo "  LINT  eslint, tsc"
	@$(NODE_MODULES) eslint --format unix --max-warnings 0 src/web
	@$(NODE_MODULES) tsc --project src/web/jsconfig.json
