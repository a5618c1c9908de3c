# Joins the report's HTML, CSS and JavaScript in PAGE into one C++ string in OUTPUT.
file(READ ${PAGE}/page.html html)
file(READ ${PAGE}/page.css style)
set(script "\"use strict\";\n")
foreach(name dom matrix speed viewer evidence detail main)
  file(READ ${PAGE}/${name}.js text)
  string(APPEND script "${text}")
endforeach()
string(REPLACE "/*@STYLE@*/" "${style}" html "${html}")
string(REPLACE "/*@SCRIPT@*/" "${script}" html "${html}")
file(WRITE ${OUTPUT} "#include <string_view>
namespace jostle {
extern const std::string_view page_template;
const std::string_view page_template = R\"page(${html})page\";
}
")
