// The exceptions of the C++ library.

struct exception {
  virtual ~exception() {}
  virtual const char* what() const { return "std::exception"; }
};

struct _explained : exception {
  string _reason;
  explicit _explained(const string& reason) : _reason(reason) {}
  const char* what() const { return _reason.c_str(); }
};

struct logic_error : _explained { using _explained::_explained; };
struct invalid_argument : logic_error { using logic_error::logic_error; };
struct domain_error : logic_error { using logic_error::logic_error; };
struct length_error : logic_error { using logic_error::logic_error; };
struct out_of_range : logic_error { using logic_error::logic_error; };
struct runtime_error : _explained { using _explained::_explained; };
struct range_error : runtime_error { using runtime_error::runtime_error; };
struct overflow_error : runtime_error { using runtime_error::runtime_error; };
struct underflow_error : runtime_error { using runtime_error::runtime_error; };
struct bad_optional_access : _explained { bad_optional_access() : _explained("bad optional access") {} };
