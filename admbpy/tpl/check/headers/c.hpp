// C's sort, and the fields of its `struct tm`. `when->name` calls `_name(when)`.

template <class T>
void qsort(T* items, int count, int size, int (*compare)(const void*, const void*)) {
  stable_sort(items, items + count, [&](T& a, T& b) { return compare(&a, &b) < 0; });
}

int _tm_part(tm* when, const char* format) {
  char text[8];
  strftime(text, sizeof text, format, when);
  return atoi(text);
}

int _tm_year(tm* when) { return _tm_part(when, "%Y") - 1900; }
int _tm_mon(tm* when) { return _tm_part(when, "%m") - 1; }
int _tm_mday(tm* when) { return _tm_part(when, "%d"); }
int _tm_yday(tm* when) { return _tm_part(when, "%j") - 1; }
int _tm_wday(tm* when) { return _tm_part(when, "%w"); }
int _tm_hour(tm* when) { return _tm_part(when, "%H"); }
int _tm_min(tm* when) { return _tm_part(when, "%M"); }
int _tm_sec(tm* when) { return _tm_part(when, "%S"); }
