#include "engines/fibers/functions/function_list.hpp"

#include <dlfcn.h>
#include <doctest/doctest.h>

#include <cstdio>
#include <memory>
#include <string>

#include "engines/fibers/functions/foreign_code.hpp"

using namespace jostle;

namespace {

/// The functions that a library exports, if this system has it.
std::vector<std::string> exports_of(const std::string& library) {
  const std::string command =
      "nm --dynamic --defined-only --without-symbol-versions \"$(c++ -print-file-name=" + library +
      ")\" 2>/dev/null | awk '$2 ~ /[TWi]/ { print $3 }'";
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> names(popen(command.c_str(), "r"), pclose);
  std::vector<std::string> all(1);
  for (int letter = 0; (letter = std::fgetc(names.get())) != EOF;)
    letter == '\n' ? void(all.emplace_back()) : all.back().push_back(static_cast<char>(letter));
  all.pop_back();
  return all;
}

}  // namespace

TEST_CASE("a function of the C or C++ library is unseen unless a list names it") {
  const std::vector<std::string> none;
  std::size_t listed = 0;
  std::size_t unseen = 0;
  for (const char* library : {"libc.so.6", "libm.so.6", "libgcc_s.so.1", "libstdc++.so.6",
                              "libc++.so.1", "libc++abi.so.1"}) {
    ForeignCode code(none);
    for (const std::string& symbol : exports_of(library)) {
      CAPTURE(symbol);
      const bool is_listed = FunctionList::built_in().find(listed_name(symbol)) != nullptr;
      CHECK((code.look_up(&symbol, symbol.c_str()).kind != ForeignKind::unseen) == is_listed);
      ++(is_listed ? listed : unseen);
    }
  }
  CHECK(listed > 2000);
  CHECK(unseen > 2000);
}

TEST_CASE("what may synchronize, and is not stood in for, is not called harmless") {
  const std::vector<std::string> none;
  ForeignCode code(none);
  for (const char* name : {"pthread_setschedprio", "mq_send", "aio_read", "semctl", "splice",
                           "msgsnd", "system", "hsearch", "__cxa_vec_new"}) {
    CAPTURE(name);
    CHECK(code.look_up(name, name).kind == ForeignKind::unseen);
  }
}

TEST_CASE("a call through a pointer is known by its address") {
  const std::vector<std::string> none;
  ForeignCode code(none);
  CHECK(code.look_up(dlsym(RTLD_DEFAULT, "cos"), nullptr).kind == ForeignKind::harmless);
  CHECK(code.look_up(dlsym(RTLD_DEFAULT, "strcasecmp"), nullptr).uses.size() == 2);
  CHECK(code.look_up(dlsym(RTLD_DEFAULT, "ioctl"), nullptr).kind == ForeignKind::unseen);
}

TEST_CASE("all overloads and both libraries give a function one name") {
  CHECK(listed_name("_ZNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE6appendEPKc") ==
        "std::basic_string::append");
  CHECK(listed_name("_ZNSt3__112basic_stringIcNS_11char_traitsIcEENS_9allocatorIcEEE6appendEmc") ==
        "std::basic_string::append");
  CHECK(listed_name("_ZNSolsEi") == "std::basic_ostream::operator<<");
  CHECK(listed_name("fopen@GLIBC_2.2.5") == "fopen");
}

TEST_CASE("a list says which memory a function uses") {
  FunctionList list;
  list.add("= harmless sends : w#1*#2 - rs -> ws\n{a,b}{,_r}\n");
  const ListedFunction* function = list.find("b_r");
  REQUIRE(function != nullptr);
  REQUIRE(function->uses.size() == 3);
  CHECK((function->uses[0].writes && !function->uses[0].is_late()));
  CHECK(function->uses[1].place == 2);
  CHECK(function->uses[2].is_late());
  CHECK(list.all().size() == 4);
  for (const char* bad :
       {"= harmless\na", "= gentle", "= harmless : w#9", "= harmless : x", "= harmless\n{c"})
    CHECK_THROWS_AS(list.add(bad), std::logic_error);
}
