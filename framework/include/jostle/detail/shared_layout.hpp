#pragma once

#include <map>
#include <vector>

// For what a scenario shares with the compiled framework. _GLIBCXX_DEBUG changes the layout of the
// standard containers, and keeps the usual ones under other names.
namespace jostle::detail {

#if defined(_GLIBCXX_DEBUG) && defined(__GLIBCXX__)
template <class T>
using Vector = std::_GLIBCXX_STD_C::vector<T>;
template <class Key, class T>
using Map = std::_GLIBCXX_STD_C::map<Key, T>;
#else
template <class T>
using Vector = std::vector<T>;
template <class Key, class T>
using Map = std::map<Key, T>;
#endif

}  // namespace jostle::detail
