"""A header of the wire format, as release 0.1 sent it. Every later release must read it."""

VERSION_1 = (
    b'{"version":1,"stream":"a1","number":3,"frame":{"width":2,"height":1,"layout":"rgb24",'
    b'"coding":"raw","planes":[{"shape":[1,2,3],"dtype":"uint8"}],"matrix":"rgb","full_range":true,'
    b'"transfer":"srgb","primaries":"bt709","time":[3,25],"duration":[1,25],"rate":[25,1],'
    b'"time_base":[1,90000],"age":0.0,"interlaced":false,"pixel_aspect":[4,3],"display_matrix":null,'
    b'"light":{"version":1,"time":0.12,"rgb":[1.2,1.0,0.5]},"properties":{"cut":true,"stamp":7}}}'
)
