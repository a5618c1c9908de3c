// Reports syntax errors, unknown properties and bad values in a style sheet.
const csstree = require("css-tree");
const file = process.argv[2];

function complain(line, message) {
  console.error(`${file}:${line}: ${message.split("\n")[0]}`);
  process.exitCode = 1;
}

const sheet = csstree.parse(require("fs").readFileSync(file, "utf8"), {
  positions: true,
  onParseError: (error) => complain(error.line, error.message),
});
csstree.walk(sheet, (node) => {
  // The values of variables are known only in the browser.
  if (node.type !== "Declaration" || /^--|var\(/.test(csstree.generate(node))) return;
  const { error } = csstree.lexer.matchDeclaration(node);
  if (error) complain(node.loc.start.line, `${node.property}: ${error.message}`);
});
