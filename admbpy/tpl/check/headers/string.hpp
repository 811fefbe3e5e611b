// What std::string has besides the methods in the library's table. `text.name(...)` calls `_string_name(text, ...)`.

auto _string_begin(string& text) { return _letters(text); }
auto _string_end(string& text) { return _letters(text) + int(text.size()); }
auto _string_cbegin(string& text) { return text.begin(); }
auto _string_cend(string& text) { return text.end(); }
auto _string_rbegin(string& text) { return reverse_iterator<decltype(text.end())>(text.end()); }
auto _string_rend(string& text) { return reverse_iterator<decltype(text.end())>(text.begin()); }
string _string_data(const string& text) { return text; }
char& _string_front(string& text) { return *text.begin(); }
char& _string_back(string& text) { return *(text.end() - 1); }
char& _string_at(string& text, int i) {
  if (i < 0 || i >= int(text.size())) throw out_of_range("character " + to_string(i) + " is outside this text");
  return text.begin()[i];
}

string _string_of(const string& text, int first, int count) { return text.substr(first, count); }
string _string_of(const string& text, int first) { return text.substr(first); }
string _string_of(const char* text, int count) { return string(text).substr(0, count); }
template <class Iterator>
string _string_of(Iterator first, Iterator last) {
  string text;
  for (; first != last; ++first) text += *first;
  return text;
}

template <class... Given> void _string_assign(string& text, Given... given) { text = string(given...); }
template <class... Given> void _string_append(string& text, Given... given) { text += string(given...); }
void _string_insert(string& text, int at, int count, char letter) { text.insert(at, string(count, letter)); }
void _string_pop_back(string& text) { text.erase(text.size() - 1); }
void _string_reserve(string& text, int count) {}
void _string_swap(string& text, string& other) { swap(text, other); }
void _string_resize(string& text, int count, char letter = 0) { text = (text + string(count, letter)).substr(0, count); }
int _string_compare(const string& text, int at, int count, const string& other) { return text.substr(at, count).compare(other); }
template <class T> void _string_erase(string& text, T* first, T* last) { text.erase(first - text.begin(), last - first); }
template <class T> void _string_erase(string& text, T* at) { text.erase(at, at + 1); }

void _note_length(const string& text, const string& rest, size_t* length, const char* function) {
  if (rest.size() == text.size()) throw invalid_argument(function);
  if (length) *length = text.size() - rest.size();
}

double stod(const string& text, size_t* length = 0) {
  char* rest;
  double value = strtod(text, &rest);
  return _note_length(text, rest, length, "stod"), value;
}

long stol(const string& text, size_t* length = 0, int base = 10, const char* function = "stol") {
  char* rest;
  long value = strtol(text, &rest, base);
  return _note_length(text, rest, length, function), value;
}

float stof(const string& text, size_t* length = 0) { return stod(text, length); }
int stoi(const string& text, size_t* length = 0, int base = 10) { return stol(text, length, base, "stoi"); }
long stoll(const string& text, size_t* length = 0, int base = 10) { return stol(text, length, base, "stoll"); }
size_t stoul(const string& text, size_t* length = 0, int base = 10) { return stol(text, length, base, "stoul"); }

string quoted(const string& text) {
  string result;
  for (char letter : text) result += string(letter == '"' || letter == '\\' ? "\\" : "") + letter;
  return '"' + result + '"';
}
