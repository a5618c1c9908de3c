#include "engines/common/function_names.hpp"

#include <doctest/doctest.h>

TEST_CASE("a function's short name has no types") {
  for (const auto& [whole, name] : std::initializer_list<std::pair<const char*, const char*>>{
           {"main", "main"},
           {"std::vector<int> a::Pool<true, (char)1>::work<void (*)()>(int) const",
            "a::Pool::work"},
           {"(anonymous namespace)::Pool::~Pool() [clone .cold]", "Pool::~Pool"},
           {"a::(anonymous namespace)::name[abi:cxx11]()", "a::name"},
           {"bool a::operator< <int>(a::B<int>, a::B<int>)", "a::operator<"},
           {"a::B<int>::operator->() const", "a::B::operator->"},
           {"a::Task::operator()(int)", "a::Task::operator()"},
           {"operator()<std::atomic<int> >", "a lambda"},
           {"f(int)::{lambda(auto:1&)#2}::operator()(int) const", "a lambda"},
           {"_GLOBAL__sub_I_pool", "a static initializer"},
           {"Queue_Fills_Test::TestBody()", "the test"},
       }) {
    CHECK(jostle::short_name(whole) == name);
  }
}
